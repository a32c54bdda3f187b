#pragma once

#include <cmath>
#include <concepts>
#include <initializer_list>
#include <locale>
#include <ostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

// -ffinite-math-only deletes every test for NaN, so an unstable run would pass for a good one.
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "pouflow must see NaN: add -fno-finite-math-only after -ffast-math or -Ofast"
#endif

namespace pouflow {

/// Thrown when an argument, a setting or an input file is invalid. The message names the cause.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// Thrown when a valid run cannot continue. The object that threw keeps its last good state.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

template <class T, class... Types>
concept OneOf = (std::same_as<T, Types> || ...);

template <class T>
concept Printable = requires(std::ostream& out, const T& value) {
  out << value;
};

/// A reference to anything that a stream can print. With it, one function formats all messages,
/// which keeps the code of each check small.
class TextPart {
 public:
  using Manipulator = std::ios_base&(std::ios_base&);

  template <Printable T>
  explicit TextPart(const T& value) : value_(&value), print_(print_object<T>) {}
  explicit TextPart(const char* letters) : value_(letters), print_(print_letters) {}
  explicit TextPart(Manipulator& manipulator) : manipulator_(manipulator) {}

  void print(std::ostream& out) const {
    if (manipulator_ != nullptr) {
      manipulator_(out);
    } else {
      print_(out, value_);
    }
  }

 private:
  template <Printable T>
  static void print_object(std::ostream& out, const void* value) {
    out << *static_cast<const T*>(value);
  }
  static void print_letters(std::ostream& out, const void* letters) {
    out << static_cast<const char*>(letters);
  }

  const void* value_ = nullptr;
  void (*print_)(std::ostream&, const void*) = nullptr;
  Manipulator* manipulator_ = nullptr;
};

[[gnu::noinline]] inline std::string joined_text(std::initializer_list<TextPart> parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  for (const TextPart& part : parts) part.print(out);
  return out.str();
}

[[noreturn, gnu::cold, gnu::noinline]] inline void refuse(std::initializer_list<TextPart> message) {
  throw InputError(joined_text(message));
}

template <Printable... Parts>
std::string text(const Parts&... parts) {
  return joined_text({TextPart(parts)...});
}

template <Printable... Parts>
void require(bool condition, const Parts&... message) {
  if (!condition) refuse({TextPart(message)...});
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

/// Lets the library read the member `internals_`, which its public classes keep from users.
struct Internals {
  template <std::destructible Handle>
  static auto of(Handle& handle) -> decltype((handle.internals_)) {
    return handle.internals_;
  }
};

/// Laws, shapes and flows may check their parameters in a member `validate()`.
template <std::copy_constructible Value>
const Value& validated(const Value& value) {
  if constexpr (requires { value.validate(); }) value.validate();
  return value;
}

}  // namespace detail
}  // namespace pouflow
