#pragma once

#include <cmath>
#include <concepts>
#include <locale>
#include <ostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

// This flag lets the compiler delete every test for NaN, and an unstable run would then pass for a
// good one.
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "pouflow must see NaN: add -fno-finite-math-only after -ffast-math or -Ofast"
#endif

namespace pouflow {

/// The request is wrong; the message names the cause.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// A valid run could not go on. Whatever threw it still holds its last good state.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

template <class T>
concept Printable = requires(std::ostream& out, const T& value) {
  out << value;
};

template <Printable... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  (out << ... << parts);
  return out.str();
}

template <Printable... Parts>
void require(bool condition, const Parts&... message) {
  if (!condition) throw InputError(text(message...));
}

inline void require_finite(double value, std::string_view name) {
  require(std::isfinite(value), name, " must be finite, but is ", value);
}

inline void require_positive(double value, std::string_view name) {
  require(std::isfinite(value) && value > 0, name, " must be positive and finite, but is ", value);
}

inline void require_not_negative(double value, std::string_view name) {
  require(std::isfinite(value) && value >= 0, name, " must be finite and not negative, but is ",
          value);
}

inline void require_between(double value, double low, double high, std::string_view name) {
  require(value >= low && value <= high, name, " must be between ", low, " and ", high, ", but is ",
          value);
}

/// Laws, shapes and flows may check their parameters in a member `validate()`.
template <std::copy_constructible Value>
const Value& validated(const Value& value) {
  if constexpr (requires { value.validate(); }) value.validate();
  return value;
}

}  // namespace detail
}  // namespace pouflow
