#pragma once

#include <toml++/toml.h>

#include <string>

#include "pouflow/io/case/value.hpp"
#include "pouflow/support/errors.hpp"

// A `TomlParser` that uses toml++.
namespace pouflow::detail {

inline bool has_tight_comma(const toml::array& items) {
  for (std::size_t i = 1; i < items.size(); ++i) {
    const toml::source_position end = items[i - 1].source().end;
    const toml::source_position next = items[i].source().begin;
    if (items[i - 1].is_integer() && items[i].is_integer() && next.line == end.line &&
        next.column == end.column + 1)
      return true;
  }
  return false;
}

inline CaseValue case_value(const toml::node& node) {
  using Kind = CaseValue::Kind;
  CaseValue value{.line = static_cast<int>(node.source().begin.line)};
  if (const auto* table = node.as_table()) {
    for (const auto& [key, item] : *table)
      value.items.emplace_back(case_value(item)).key = key.str();
  } else if (const auto* array = node.as_array()) {
    value.kind = Kind::array;
    value.has_tight_comma = has_tight_comma(*array);
    for (const toml::node& item : *array) value.items.push_back(case_value(item));
  } else if (const auto* words = node.as_string()) {
    value.kind = Kind::string;
    value.words = words->get();
  } else if (const auto* integer = node.as_integer()) {
    value.kind = Kind::integer;
    value.integer = integer->get();
  } else if (const auto* real = node.as_floating_point()) {
    value.kind = Kind::floating_point;
    value.real = real->get();
  } else if (const auto* flag = node.as_boolean()) {
    value.kind = Kind::boolean;
    value.integer = flag->get() ? 1 : 0;
  } else {
    value.kind = Kind::other;
    value.words = text(node.type());
  }
  return value;
}

inline CaseValue parse_toml(const std::string& source) {
  try {
    return case_value(toml::parse(source));
  } catch (const toml::parse_error& error) {
    const toml::source_position place = error.source().begin;
    throw TomlSyntaxError{place.line, place.column, std::string(error.description())};
  }
}

}  // namespace pouflow::detail
