#pragma once

#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "pouflow/io/case/spelling.hpp"
#include "pouflow/support/errors.hpp"

// The text of a case file and its overrides, as one TOML document.
namespace pouflow::detail {

inline std::optional<toml::table> parse_value(const std::string& value) {
  try {
    toml::table parsed = toml::parse("value = " + value);
    return parsed.size() == 1 ? std::optional(std::move(parsed)) : std::nullopt;
  } catch (const toml::parse_error&) {
    return std::nullopt;
  }
}

/// What was probably meant, in a line that is wrong at a column.
inline std::string hint_for(const std::string& line, std::size_t column) {
  if (column >= 1 && column <= line.size() && line[column - 1] == ',')
    return "a decimal comma? Numbers take a point. ";
  const std::string value = line.substr(line.find('=') + 1);
  if (parse_value(value) || !parse_value(as_toml(value))) return {};
  return text("in TOML, write", as_toml(value).starts_with(' ') ? "" : " ", as_toml(value), ". ");
}

inline toml::table parse_document(const std::string& bytes) {
  const std::string source = plain_text(bytes);
  try {
    return toml::parse(source);
  } catch (const toml::parse_error& error) {
    const auto number = error.source().begin.line;
    std::istringstream lines(source);
    std::string line;
    for (unsigned i = 0; i < number; ++i) std::getline(lines, line);
    throw InputError(text("line ", number, ": ", hint_for(line, error.source().begin.column),
                          error.description(), "\n    ", line.substr(0, 120)));
  }
}

/// On the command line a word needs no quotes, and a number may be spelled as shells and bc do.
inline toml::table override_value(const std::string& value) {
  for (const std::string& spelling : {value, as_toml(value)}) {
    if (auto parsed = parse_value(spelling)) return *std::move(parsed);
  }
  return toml::table{{"value", value}};
}

/// The tables that the next part of a path names. Without an index, that is all of a list.
inline std::vector<toml::table*> descend(toml::node& node, std::vector<std::string>& rest) {
  std::vector<toml::table*> tables;
  if (node.is_table()) tables.push_back(node.as_table());
  if (node.is_array_of_tables()) {
    for (toml::node& item : *node.as_array()) tables.push_back(item.as_table());
  }
  require(!tables.empty(), "it goes through a value that is no table");
  std::size_t index = 0;
  const std::string& word = rest.front();
  if (std::from_chars(word.data(), word.data() + word.size(), index).ptr !=
      word.data() + word.size())
    return tables;
  require(index < tables.size() && rest.size() > 1, "it names no key of the ", tables.size(),
          " tables, which count from 0");
  rest.erase(rest.begin());
  return {tables[index]};
}

inline void set_value(toml::table& table, std::vector<std::string> path, const toml::node& value) {
  std::string key = path.front();
  path.erase(path.begin());
  for (const auto& entry : table) {
    if (folded(entry.first.str()) == folded(key)) key = entry.first.str();
  }
  if (path.empty()) {
    table.insert_or_assign(key, value);
    return;
  }
  table.emplace<toml::table>(key);
  for (toml::table* child : descend(*table.get(key), path)) set_value(*child, path, value);
}

/// `key=value`, where the key is a path such as `flow.rate`, `capsule.1.law` or `capsule[1].law`.
inline void apply_override(toml::table& document, const std::string& assignment) {
  try {
    const std::size_t equals = assignment.find('=');
    std::string key = assignment.substr(0, equals);
    std::replace_if(
        key.begin(), key.end(), [](char c) { return c == '.' || c == '[' || c == ']'; }, ' ');
    std::vector<std::string> path;
    std::istringstream words(key);
    for (std::string word; words >> word;) path.push_back(word);
    require(equals != std::string::npos && !path.empty(), "it must read key=value");
    set_value(document, path, *override_value(assignment.substr(equals + 1)).get("value"));
  } catch (const InputError& error) {
    throw InputError(text("--set ", assignment, ": ", error.what()));
  }
}

}  // namespace pouflow::detail
