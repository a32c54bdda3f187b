#pragma once

#include <cmath>
#include <concepts>

#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// What the pair formulas need of a number type, which may hold many lanes.
/// `scaled_rsqrt(x, rough_rsqrt(x))` is gain / sqrt(x): leaving the gain in saves an operation.
/// A `table_size` above one says that it has `piecewise`.
template <class A>
concept Arithmetic = requires(typename A::Number x, typename A::Real r) {
  static_cast<typename A::Number>(r);
  { A::gain + A::table_size } -> std::convertible_to<double>;
  { A::scaled_rsqrt(x, A::rough_rsqrt(x)) } -> std::same_as<typename A::Number>;
  { A::fma(x, x, x) } -> std::same_as<typename A::Number>;
  { A::if_below(x, x, x, x) } -> std::same_as<typename A::Number>;
};

/// A value for each lane, or one that all lanes share.
template <class V, class A>
concept Operand = std::same_as<V, typename A::Number> || std::same_as<V, typename A::Real>;

/// One lane, on the host or on a device.
template <std::floating_point R>
struct OneLane {
  using Real = R;
  using Number = R;
  static constexpr double gain = 1;
  static constexpr int table_size = 1;

#ifdef __CUDA_ARCH__
  // CUDA's rsqrt also handles subnormal numbers, with a branch in each pair. Scaled lengths have
  // none.
  POUFLOW_INLINE static R rough_rsqrt(R x) {
    R root;
    if constexpr (std::same_as<R, float>) {
      asm("rsqrt.approx.ftz.f32 %0, %1;" : "=f"(root) : "f"(x));
    } else {
      asm("rsqrt.approx.ftz.f64 %0, %1;" : "=d"(root) : "d"(x));
    }
    return root;
  }

  /// The hardware's root is complete for a float. For a double, one step of third order takes it
  /// from 20 bits to all.
  POUFLOW_INLINE static R scaled_rsqrt(R x, R rough) {
    if constexpr (std::same_as<R, float>) {
      return rough;
    } else {
      const R error = 1 - x * (rough * rough);
      return rough + (rough * error) * (0.5 + 0.375 * error);
    }
  }
#else
  POUFLOW_INLINE static R rough_rsqrt(R x) { return 1 / std::sqrt(x); }
  POUFLOW_INLINE static R scaled_rsqrt(R /*x*/, R rough) { return rough; }
#endif
  POUFLOW_INLINE static R fma(R a, R b, R c) { return a * b + c; }
  POUFLOW_INLINE static R if_below(R x, R limit, R yes, R no) { return x < limit ? yes : no; }
};

template <Arithmetic A>
struct Triple {
  using Number = typename A::Number;
  Number x, y, z;

  template <Operand<A> Value>
  POUFLOW_INLINE static Triple load(const Value* p) {
    return {Number(p[0]), Number(p[1]), Number(p[2])};
  }
  POUFLOW_INLINE Triple operator-(const Triple& b) const { return {x - b.x, y - b.y, z - b.z}; }
  POUFLOW_INLINE Triple operator*(const Number& s) const { return {s * x, s * y, s * z}; }
  POUFLOW_INLINE Number dot(const Triple& b) const {
    return A::fma(x, b.x, A::fma(y, b.y, z * b.z));
  }
  /// this + s b
  POUFLOW_INLINE Triple plus(const Number& s, const Triple& b) const {
    return {A::fma(s, b.x, x), A::fma(s, b.y, y), A::fma(s, b.z, z)};
  }
  POUFLOW_INLINE void add_to(Number* sum, const Number& s) const {
    sum[0] = A::fma(s, x, sum[0]);
    sum[1] = A::fma(s, y, sum[1]);
    sum[2] = A::fma(s, z, sum[2]);
  }
};

/// The vector r from a target to a source; both start with their position.
template <Arithmetic A>
struct Separation {
  using Number = typename A::Number;
  using Real = typename A::Real;
  Triple<A> r;
  Number squared;
  /// After `finish`, gain / |r|, which is no number for a coincident pair.
  Number root;

  template <Operand<A> Source>
  POUFLOW_INLINE Separation(const Number* target, const Source* source)
      : r(Triple<A>::load(source) - Triple<A>::load(target)),
        squared(r.dot(r)),
        root(A::rough_rsqrt(squared)) {}

  /// A step of its own, so that a loop can do other work while the rough root is under way.
  POUFLOW_INLINE const Separation& finish() {
    root = A::scaled_rsqrt(squared, root);
    return *this;
  }

  /// gain / |r|. A near pair may coincide, and then gives zero. Lengths are scaled to about one.
  template <bool Near>
  POUFLOW_INLINE Number scaled_inverse() const {
    if constexpr (Near) {
      return A::if_below(squared, Number(Real(1e-30)), Number(Real(0)), root);
    } else {
      return root;
    }
  }

  template <bool Near>
  POUFLOW_INLINE Number inverse() const {
    return scaled_inverse<Near>() * Number(Real(1 / A::gain));
  }
};

}  // namespace pouflow::detail
