#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/io/case/value.hpp"
#include "pouflow/io/description.hpp"
#include "pouflow/io/files.hpp"

namespace pouflow::detail {

/// A TOML string literal, with quotes and escapes.
inline std::string toml_string(const std::string& words) {
  std::string quoted = "\"";
  for (const char c : words) {
    if (c == '"' || c == '\\') quoted += '\\';
    const int code = static_cast<unsigned char>(c);
    quoted += code < 0x20 || code == 0x7f
                  ? text("\\u", std::hex, std::setfill('0'), std::setw(4), code)
                  : std::string(1, c);
  }
  return quoted + '"';
}

/// An error that already says where in the case it is.
class PlacedError : public InputError {
 public:
  using InputError::InputError;
};

/// One table of a case file. It records each value that is read, defaults included, and refuses
/// each key that is never read. Errors name the line.
class CaseTable {
 public:
  using Words = std::vector<std::string>;

  /// `keys` are all that could apply. `name` is the table's path for --set; empty at the top level.
  CaseTable(const CaseValue& table, std::string name, const Words& keys, CaseNotes& notes)
      : table_(table), name_(std::move(name)), notes_(notes) {
    for (const CaseValue& node : table.items) {
      if (find_word(keys, node.key) == keys.end()) {
        fail(node, text("unknown key '", node.key, "'", where(), "; the nearest valid key is '",
                        nearest_word(node.key, keys), "'"));
      }
      if (find(node.key) != &node)
        fail(node, text("the key '", node.key, "' is given twice", where()));
    }
  }

  [[noreturn]] void fail(const CaseValue& node, const std::string& message) const {
    if (node.line > 0) throw PlacedError(text("line ", node.line, ": ", message));
    if (node.line == CaseValue::from_flag) throw PlacedError("--set: " + message);
    throw PlacedError(name_.empty() ? message : name_ + ": " + message);
  }

  [[noreturn]] void fail(const std::string& key, const std::string& message) const {
    const CaseValue* node = find(key);
    fail(node != nullptr ? *node : table_, node != nullptr ? message + comma_hint(*node) : message);
  }

  bool has(const std::string& key) const { return find(key) != nullptr; }

  /// Values for absent keys, ahead of the getters' fallbacks. They need not all apply.
  void set_defaults(CaseValue defaults) { defaults_ = std::move(defaults); }

  /// The object that a host program, such as Python, has put under a key; or else null.
  template <std::copy_constructible Object>
  const Object* object(const std::string& key) {
    const Object* result = has(key) ? std::any_cast<Object>(&find(key)->object) : nullptr;
    if (result != nullptr) note(key, toml_string(text("a program's ", take(key, false)->words)));
    return result;
  }

  /// Here and in the getters below, a key without a fallback is required.
  double real(const std::string& key, std::optional<double> fallback = {}) {
    const CaseValue* node = take(key, fallback.has_value());
    const double value = node != nullptr ? number(*node, key) : *fallback;
    note(key, exact(value));
    return value;
  }

  int integer(const std::string& key, std::optional<int> fallback = {}) {
    const CaseValue* node = take(key, fallback.has_value());
    const int value = node != nullptr ? whole(*node, number(*node, key), key) : *fallback;
    note(key, std::to_string(value));
    return value;
  }

  /// Any whole number of 64 bits.
  std::int64_t long_integer(const std::string& key, int fallback) {
    const CaseValue* node = find(key);
    if (node == nullptr || node->kind != Kind::integer) return integer(key, fallback);
    const std::int64_t value = take(key, true)->integer;
    note(key, std::to_string(value));
    return value;
  }

  bool flag(const std::string& key, bool fallback) {
    const CaseValue* node = take(key, true);
    if (node != nullptr && node->kind != Kind::boolean) wrong_type(*node, key, "true or false");
    const bool value = node != nullptr ? node->integer != 0 : fallback;
    note(key, value ? "true" : "false");
    return value;
  }

  /// The index of the value in `words`. If the key is optional, the first word is the default.
  std::size_t choice_index(const std::string& key, const Words& words, bool optional = true) {
    const CaseValue* node = take(key, optional);
    const std::string typed = node != nullptr ? string(*node, key) : words.front();
    const auto found = find_word(words, typed);
    if (found == words.end()) {
      std::string all;
      for (const std::string& word : words) all += (all.empty() ? "" : ", ") + word;
      fail(key, text("unknown ", key, " '", typed, "'; the nearest is '",
                     nearest_word(typed, words), "', of: ", all));
    }
    note(key, '"' + *found + '"');
    choices_ += text(choices_.empty() ? " with " : ", ", key, " = \"", *found, '"');
    return found - words.begin();
  }
  std::string choice(const std::string& key, const Words& words, bool optional = true) {
    return words[choice_index(key, words, optional)];
  }

  /// An absolute path. A relative one is taken from `folder`, that of the case file.
  Path file(const std::string& key, const Path& folder) {
    Path path = std::filesystem::absolute(folder / string(*take(key, false), key));
    note(key, toml_string(path.string()));
    return path;
  }

  std::vector<double> list(const std::string& key) {
    std::vector<double> values = numbers(*take(key, false), key);
    note(key, list_text(values));
    return values;
  }

  std::vector<std::array<double, 2>> pairs(const std::string& key) {
    const CaseValue& node = *take(key, false);
    const std::string wanted = "a list of pairs, as [[0, 1], [2, 0.5]]";
    if (!node.is_array()) wrong_type(node, key, wanted);
    std::vector<std::array<double, 2>> values;
    std::string rows;
    for (const CaseValue& item : node.items) {
      if (!item.is_array() || item.items.size() != 2)
        fail(item, text(key, " must be ", wanted, comma_hint(item)));
      const std::vector<double> pair = numbers(item, key);
      values.push_back({pair[0], pair[1]});
      rows += (rows.empty() ? "" : ", ") + list_text(pair);
    }
    note(key, '[' + rows + ']');
    return values;
  }

  Vector3 vector(const std::string& key, const std::optional<Vector3>& fallback = {}) {
    const CaseValue* node = take(key, fallback.has_value());
    Vector3 value = node != nullptr ? triple(*node, key) : *fallback;
    note(key, list_text({value.begin(), value.end()}));
    return value;
  }

  std::array<int, 3> counts(const std::string& key) {
    const Vector3 v = vector(key);
    return {whole(*find(key), v.x(), key), whole(*find(key), v.y(), key),
            whole(*find(key), v.z(), key)};
  }

  Matrix3 matrix(const std::string& key) {
    const CaseValue& node = *take(key, false);
    if (!node.is_array() || node.items.size() != 3)
      fail(node, key + " must be three rows of three numbers");
    Matrix3 value;
    std::string rows;
    for (int i = 0; i < 3; ++i) {
      const Vector3 row = triple(node.items[i], key);
      value.row(i) = row;
      rows += (i > 0 ? ", " : "") + list_text({row.begin(), row.end()});
    }
    note(key, '[' + rows + ']');
    return value;
  }

  /// Reads each table under a key: [key], or if `many` also [[key]]. Returns their number.
  template <std::invocable<CaseTable&> Read>
  std::size_t tables(const std::string& key, const Words& keys, bool many, const Read& read) {
    const CaseValue* node = take(key, true);
    std::vector<const CaseValue*> found;
    if (node != nullptr && node->is_table()) {
      found.push_back(node);
    } else if (node != nullptr && many && node->is_array_of_tables()) {
      for (const CaseValue& item : node->items) found.push_back(&item);
    } else if (node != nullptr) {
      wrong_type(*node, key, many ? "tables, as [[" + key + "]]" : "a table, as [" + key + "]");
    }
    for (std::size_t i = 0; i < found.size(); ++i)
      read_child(*found[i], key, keys, many ? std::optional(i) : std::nullopt, read);
    return found.size();
  }

  /// Reads a table even if it is absent, so that its defaults are recorded.
  template <std::invocable<CaseTable&> Read>
  void table_or_defaults(const std::string& key, const Words& keys, const Read& read) {
    if (tables(key, keys, false, read) == 0)
      read_child({.line = std::min(table_.line, CaseValue::from_flag)}, key, keys, std::nullopt,
                 read);
  }

  /// Runs the library's checks, and gives their errors the line of the key that they name first.
  template <std::invocable Work>
  auto checked(const Work& work) const {
    try {
      return work();
    } catch (const PlacedError&) {
      throw;
    } catch (const InputError& error) {
      const std::string message = error.what();
      const auto named = least_by(asked_, [&](const std::string& key) {
        return std::pair(has(key) ? message.find(key) : std::string::npos, -std::ssize(key));
      });
      fail(named != asked_.end() && message.find(*named) != std::string::npos ? *named : "",
           message);
    }
  }

  void comment(const std::string& line) { notes_.settings += "# " + line + '\n'; }

  void finish() const {
    for (const CaseValue& node : table_.items) {
      if (find_word(asked_, node.key) == asked_.end()) {
        fail(node, text("the key '", node.key, "' does not apply", where(), choices_,
                        "; the nearest valid key is '", nearest_word(node.key, asked_), "'"));
      }
    }
  }

 private:
  using Kind = CaseValue::Kind;

  static Words::const_iterator find_word(const Words& words, std::string_view typed) {
    const std::string wanted = folded(typed);
    return std::find_if(words.begin(), words.end(),
                        [&](const std::string& word) { return folded(word) == wanted; });
  }

  template <std::invocable<CaseTable&> Read>
  void read_child(const CaseValue& table, const std::string& key, const Words& keys,
                  std::optional<std::size_t> index, const Read& read) {
    const std::string title = title_.empty() ? key : title_ + '.' + key;
    notes_.settings += index ? "\n[[" + title + "]]\n" : "\n[" + title + "]\n";
    CaseTable child(table,
                    text(name_, name_.empty() ? "" : ".", key, index ? text('.', *index) : ""),
                    keys, notes_);
    child.title_ = title;
    child.checked([&] { read(child); });
    child.finish();
  }

  std::string where() const { return name_.empty() ? " at the top level" : " in " + name_; }

  const CaseValue* find(const std::string& key) const { return table_.find(key); }

  const CaseValue* take(const std::string& key, bool optional) {
    asked_.push_back(key);
    const CaseValue* node = has(key) ? find(key) : defaults_.find(key);
    if (node == nullptr && !optional)
      fail(table_, text("the key '", key, "' is missing", where(), choices_));
    return node;
  }

  void note(const std::string& key, const std::string& value) {
    notes_.settings += key + " = " + value + '\n';
    const bool free = name_.empty() ? key != "viscosity" && key != "gravity"
                                    : name_ == "fluid_grid" || key == "resolution" ||
                                          key == "file" || name_ == "numerics";
    if (!free) notes_.identity.push_back(text(name_, name_.empty() ? "" : ".", key, " = ", value));
  }

  [[noreturn]] void wrong_type(const CaseValue& node, const std::string& key,
                               const std::string& wanted) const {
    fail(node, text(key, " must be ", wanted, ", but its type is ", node.type_name()));
  }

  std::string string(const CaseValue& node, const std::string& key) const {
    if (node.kind != Kind::string) wrong_type(node, key, "a word in quotes");
    return node.words;
  }

  double number(const CaseValue& node, const std::string& key) const {
    if (!node.is_number())
      wrong_type(node, key,
                 node.line == CaseValue::from_program
                     ? "a number"
                     : "a number with a decimal point, no comma and no quotes");
    const double value = node.kind == Kind::integer ? static_cast<double>(node.integer) : node.real;
    const Words unbounded{"stop_time", "checkpoint_interval", "wall_clock_limit", "skalak_c",
                          "ed",        "viscosity_ratio"};
    if (std::isnan(value) || (std::isinf(value) && !contains(unbounded, key)))
      fail(node, text(key, " must be finite, but is ", value));
    return value;
  }

  int whole(const CaseValue& node, double value, const std::string& key) const {
    if (value != std::round(value) || std::abs(value) > 2e9)
      fail(node, text(key, " must be a whole number within its limit, but is ", value));
    return static_cast<int>(value);
  }

  std::vector<double> numbers(const CaseValue& node, const std::string& key) const {
    if (!node.is_array()) wrong_type(node, key, "a list of numbers in brackets");
    std::vector<double> values;
    for (const CaseValue& item : node.items) values.push_back(number(item, key));
    return values;
  }

  /// A hint for the error about a list: [0,5] may be one number with a decimal comma.
  static std::string comma_hint(const CaseValue& node) {
    return node.has_tight_comma ? ". Does it hold a decimal comma? Numbers take a point" : "";
  }

  Vector3 triple(const CaseValue& node, const std::string& key) const {
    const std::vector<double> values = numbers(node, key);
    if (values.size() != 3)
      fail(node, text(key, " must have three numbers, but has ", values.size(), comma_hint(node)));
    return Vector3(values.data());
  }

  static std::string list_text(const std::vector<double>& values) {
    std::string result;
    for (const double value : values) result += (result.empty() ? "" : ", ") + exact(value);
    return '[' + result + ']';
  }

  const CaseValue& table_;
  CaseValue defaults_;
  std::string name_;
  std::string title_;  // the name without its indices
  CaseNotes& notes_;
  Words asked_;
  std::string choices_;
};

}  // namespace pouflow::detail
