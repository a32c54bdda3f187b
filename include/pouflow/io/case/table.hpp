#pragma once

#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/io/case/spelling.hpp"
#include "pouflow/io/description.hpp"
#include "pouflow/io/files.hpp"

namespace pouflow::detail {

/// With quotes and escapes.
inline std::string toml_string(const std::string& words) {
  std::ostringstream quoted;
  quoted << toml::toml_formatter(toml::value<std::string>(words),
                                 toml::format_flags::allow_unicode_strings);
  return quoted.str();
}

/// One table of a case file. It notes each value that is read, defaults too, and refuses each key
/// that is not. Errors name the line.
class CaseTable {
 public:
  using Words = std::vector<std::string>;

  /// `keys` are all that could apply. `name` is the path for --set, and empty at the top.
  CaseTable(const toml::table& table, std::string name, const Words& keys, CaseNotes& notes)
      : table_(table), name_(std::move(name)), notes_(notes) {
    for (const auto& [key, node] : table) {
      const std::string word = folded(key.str());
      if (find_word(keys, word) == keys.end()) {
        fail(node, text("unknown key '", key.str(), "'", where(), "; the nearest valid key is '",
                        nearest_word(key.str(), keys), "'"));
      }
      if (find(word) != &node)
        fail(node, text("the key '", key.str(), "' is given twice", where()));
    }
  }

  [[noreturn]] static void fail(const toml::node& node, const std::string& message) {
    const auto line = node.source().begin.line;
    throw InputError(line > 0 ? text("line ", line, ": ", message) : "--set: " + message);
  }
  [[noreturn]] void fail(const std::string& key, const std::string& message) const {
    const toml::node* node = find(key);
    fail(node != nullptr ? *node : table_, node != nullptr ? message + comma_hint(*node) : message);
  }

  bool has(const std::string& key) const { return find(key) != nullptr; }

  /// Values for absent keys, ahead of the getters' fallbacks. They need not all apply.
  void set_defaults(toml::table defaults) { defaults_ = std::move(defaults); }

  /// Here and in the getters below, a key without a fallback is required.
  double real(const std::string& key, std::optional<double> fallback = {}) {
    const toml::node* node = take(key, fallback.has_value());
    const double value = node != nullptr ? number(*node, key) : *fallback;
    note(key, exact(value));
    return value;
  }

  int integer(const std::string& key, std::optional<int> fallback = {}) {
    const toml::node* node = take(key, fallback.has_value());
    const int value = node != nullptr ? whole(*node, number(*node, key), key) : *fallback;
    note(key, std::to_string(value));
    return value;
  }

  /// Any whole number of 64 bits.
  std::int64_t long_integer(const std::string& key, int fallback) {
    const toml::node* node = find(key);
    if (node == nullptr || !node->is_integer()) return integer(key, fallback);
    const std::int64_t value = take(key, true)->as_integer()->get();
    note(key, std::to_string(value));
    return value;
  }

  bool flag(const std::string& key, bool fallback) {
    const toml::node* node = take(key, true);
    if (node != nullptr && !node->is_boolean()) wrong_type(*node, key, "true or false");
    const bool value = node != nullptr ? node->as_boolean()->get() : fallback;
    note(key, value ? "true" : "false");
    return value;
  }

  /// The place of the value among the words. If it is optional, the first is the default.
  std::size_t choice_index(const std::string& key, const Words& words, bool optional = true) {
    const toml::node* node = take(key, optional);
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

  /// A path from the folder of the case file.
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
    const toml::node& node = *take(key, false);
    const std::string wanted = "a list of pairs, as [[0, 1], [2, 0.5]]";
    if (!node.is_array()) wrong_type(node, key, wanted);
    std::vector<std::array<double, 2>> values;
    std::string rows;
    for (const toml::node& item : *node.as_array()) {
      if (!item.is_array() || item.as_array()->size() != 2)
        fail(item, text(key, " must be ", wanted, comma_hint(item)));
      const std::vector<double> pair = numbers(item, key);
      values.push_back({pair[0], pair[1]});
      rows += (rows.empty() ? "" : ", ") + list_text(pair);
    }
    note(key, '[' + rows + ']');
    return values;
  }

  Vector3 vector(const std::string& key, const std::optional<Vector3>& fallback = {}) {
    const toml::node* node = take(key, fallback.has_value());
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
    const toml::node& node = *take(key, false);
    if (!node.is_array() || node.as_array()->size() != 3)
      fail(node, key + " must be three rows of three numbers");
    Matrix3 value;
    std::string rows;
    for (int i = 0; i < 3; ++i) {
      const Vector3 row = triple((*node.as_array())[i], key);
      value.row(i) = row;
      rows += (i > 0 ? ", " : "") + list_text({row.begin(), row.end()});
    }
    note(key, '[' + rows + ']');
    return value;
  }

  /// Reads each table under a key: [key], or if `many` also [[key]]. Returns their number.
  template <std::invocable<CaseTable&> Read>
  std::size_t tables(const std::string& key, const Words& keys, bool many, const Read& read) {
    const toml::node* node = take(key, true);
    std::vector<const toml::table*> found;
    if (node != nullptr && node->is_table()) {
      found.push_back(node->as_table());
    } else if (node != nullptr && many && node->is_array_of_tables()) {
      for (const toml::node& item : *node->as_array()) found.push_back(item.as_table());
    } else if (node != nullptr) {
      wrong_type(*node, key, many ? "tables, as [[" + key + "]]" : "a table, as [" + key + "]");
    }
    for (std::size_t i = 0; i < found.size(); ++i)
      read_child(*found[i], key, keys, many ? std::optional(i) : std::nullopt, read);
    return found.size();
  }

  /// A table that is read even if it is absent, for its defaults.
  template <std::invocable<CaseTable&> Read>
  void table_or_defaults(const std::string& key, const Words& keys, const Read& read) {
    if (tables(key, keys, false, read) == 0)
      read_child(toml::table(), key, keys, std::nullopt, read);
  }

  /// Runs the library's checks, and gives their errors the line of the key that they name first.
  template <std::invocable Work>
  auto checked(const Work& work) const {
    try {
      return work();
    } catch (const InputError& error) {
      const std::string message = error.what();
      if (message.starts_with("line ") || message.starts_with("--set")) throw;
      const auto named = least_by(asked_, [&](const std::string& key) {
        return std::pair(has(key) ? message.find(key) : std::string::npos, -std::ssize(key));
      });
      fail(named != asked_.end() && message.find(*named) != std::string::npos ? *named : "",
           message);
    }
  }

  void comment(const std::string& line) { notes_.settings += "# " + line + '\n'; }

  void finish() const {
    for (const auto& [key, node] : table_) {
      if (find_word(asked_, key.str()) == asked_.end()) {
        fail(node, text("the key '", key.str(), "' does not apply", where(), choices_,
                        "; the nearest valid key is '", nearest_word(key.str(), asked_), "'"));
      }
    }
  }

 private:
  static Words::const_iterator find_word(const Words& words, std::string_view typed) {
    const std::string wanted = folded(typed);
    return std::find_if(words.begin(), words.end(),
                        [&](const std::string& word) { return folded(word) == wanted; });
  }

  template <std::invocable<CaseTable&> Read>
  void read_child(const toml::table& table, const std::string& key, const Words& keys,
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

  const toml::node* find(const std::string& key) const {
    const std::string word = folded(key);
    for (const auto& [other, node] : table_) {
      if (folded(other.str()) == word) return &node;
    }
    return nullptr;
  }

  const toml::node* take(const std::string& key, bool optional) {
    asked_.push_back(key);
    const toml::node* node = has(key) ? find(key) : defaults_.get(key);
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

  [[noreturn]] static void wrong_type(const toml::node& node, const std::string& key,
                                      const std::string& wanted) {
    fail(node, text(key, " must be ", wanted, ", but its type is ", node.type()));
  }

  static std::string string(const toml::node& node, const std::string& key) {
    if (!node.is_string()) wrong_type(node, key, "a word in quotes");
    return node.as_string()->get();
  }

  static double number(const toml::node& node, const std::string& key) {
    if (!node.is_number())
      wrong_type(node, key, "a number with a decimal point, no comma and no quotes");
    const double value = node.is_integer() ? static_cast<double>(node.as_integer()->get())
                                           : node.as_floating_point()->get();
    const Words unbounded{"stop_time", "checkpoint_interval", "wall_clock_limit", "skalak_c",
                          "ed",        "viscosity_ratio"};
    if (std::isnan(value) || (std::isinf(value) && !contains(unbounded, key)))
      fail(node, text(key, " must be finite, but is ", value));
    return value;
  }

  static int whole(const toml::node& node, double value, const std::string& key) {
    if (value != std::round(value) || std::abs(value) > 2e9)
      fail(node, text(key, " must be a whole number within its limit, but is ", value));
    return static_cast<int>(value);
  }

  static std::vector<double> numbers(const toml::node& node, const std::string& key) {
    if (!node.is_array()) wrong_type(node, key, "a list of numbers in brackets");
    std::vector<double> values;
    for (const toml::node& item : *node.as_array()) values.push_back(number(item, key));
    return values;
  }

  /// A hint for the error about a list: [0,5] may be one number with a decimal comma.
  static std::string comma_hint(const toml::node& node) {
    const toml::array* items = node.as_array();
    for (std::size_t i = 1; items != nullptr && i < items->size(); ++i) {
      const toml::node& first = (*items)[i - 1];
      const toml::node& second = (*items)[i];
      if (first.is_integer() && second.is_integer() &&
          second.source().begin.line == first.source().end.line &&
          second.source().begin.column == first.source().end.column + 1)
        return ". Does it hold a decimal comma? Numbers take a point";
    }
    return {};
  }

  static Vector3 triple(const toml::node& node, const std::string& key) {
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

  const toml::table& table_;
  toml::table defaults_;
  std::string name_;
  std::string title_;  // the name without its indices
  CaseNotes& notes_;
  Words asked_;
  std::string choices_;
};

}  // namespace pouflow::detail
