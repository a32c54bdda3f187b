#pragma once

#include <algorithm>
#include <any>
#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "pouflow/io/case/spelling.hpp"

namespace pouflow::detail {

/// A case, or any value in it. It comes from a TOML parser or from a host program, so that both
/// are read and checked by the same code.
struct CaseValue {
  enum class Kind { table, array, string, integer, floating_point, boolean, other };
  /// The `line` of a value that comes from no file.
  static constexpr int from_flag = 0, from_program = -1;

  Kind kind = Kind::table;
  int line = from_program;
  /// The value's key in its parent table.
  std::string key = {};
  /// The entries of a table or an array.
  std::vector<CaseValue> items = {};
  /// A string, or the name of an `other` type.
  std::string words = {};
  /// An integer, or 0 or 1 for a boolean.
  std::int64_t integer = 0;
  double real = 0;
  /// A host program's value that no file can hold, such as a function.
  std::any object = {};
  /// Whether an array has two integers with a comma and no space between them.
  bool has_tight_comma = false;

  bool is_table() const { return kind == Kind::table; }
  bool is_array() const { return kind == Kind::array; }
  bool is_number() const { return kind == Kind::integer || kind == Kind::floating_point; }
  bool is_array_of_tables() const {
    return is_array() && !items.empty() &&
           std::all_of(items.begin(), items.end(), std::mem_fn(&CaseValue::is_table));
  }

  std::string type_name() const {
    constexpr std::array names{"table", "array", "string", "integer", "floating-point", "boolean"};
    return kind == Kind::other ? words : names[static_cast<int>(kind)];
  }

  /// The first entry of a table with this key, however it is spelled; or null.
  const CaseValue* find(const std::string& wanted) const {
    const std::string word = folded(wanted);
    for (const CaseValue& item : items) {
      if (folded(item.key) == word) return &item;
    }
    return nullptr;
  }
};

/// What a `TomlParser` throws.
struct TomlSyntaxError {
  std::size_t line = 0, column = 0;
  std::string description;
};

using TomlParser = std::function<CaseValue(const std::string&)>;

}  // namespace pouflow::detail
