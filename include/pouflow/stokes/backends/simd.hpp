#pragma once

#include <concepts>
#include <type_traits>
#include <utility>

#include "pouflow/stokes/arithmetic.hpp"
#include "pouflow/support/arrays.hpp"

// After arrays.hpp, which quiets false warnings in the intrinsics.
#include <xsimd/xsimd.hpp>

namespace pouflow::detail {

/// gain / sqrt(x) from the hardware's estimate y and one polynomial in x y^2. The polynomial is
/// monic and depressed, which saves two operations and leaves the gain.
template <std::floating_point Real>
struct InverseRoot {
  using Batch = xsimd::batch<Real>;
  static constexpr double gain = 1;
  POUFLOW_HOST_INLINE static Batch estimate(const Batch& x) { return Batch(1) / xsimd::sqrt(x); }
  static constexpr int degree = 0;
};

#if defined(__AVX__)
template <>
struct InverseRoot<float> {
  using Batch = xsimd::batch<float>;
  static constexpr double gain = 2;
  static constexpr int degree = 1;
  POUFLOW_HOST_INLINE static Batch estimate(const Batch& x) {
#if defined(__AVX512F__)
    return _mm512_maskz_rsqrt14_ps(0xffff, x);
#else
    return _mm256_rsqrt_ps(x);
#endif
  }
};

template <>
struct InverseRoot<double> {
  using Batch = xsimd::batch<double>;
#if defined(__AVX512F__)
  static constexpr double gain = 8.0 / 3;
  static constexpr int degree = 2;
  POUFLOW_HOST_INLINE static Batch estimate(const Batch& x) {
    return _mm512_maskz_rsqrt14_pd(0xff, x);
  }
#else
  static constexpr double gain = 16.0 / 5;
  static constexpr int degree = 3;
  POUFLOW_HOST_INLINE static Batch estimate(const Batch& x) {
    return _mm256_cvtps_pd(_mm_rsqrt_ps(_mm256_cvtpd_ps(x)));
  }
#endif
};
#endif

/// Two vectors that go through a formula side by side, to hide each other's latency.
template <std::floating_point Real>
struct TwoBatches {
  using Batch = xsimd::batch<Real>;
  static constexpr int size = 2 * Batch::size;
  Batch low, high;

  TwoBatches() = default;
  POUFLOW_HOST_INLINE explicit TwoBatches(Real value) : low(value), high(value) {}
  POUFLOW_HOST_INLINE TwoBatches(const Batch& first, const Batch& second)
      : low(first), high(second) {}

  POUFLOW_HOST_INLINE static TwoBatches load(const Real* from) {
    return {Batch::load_unaligned(from), Batch::load_unaligned(from + Batch::size)};
  }
  POUFLOW_HOST_INLINE void store(Real* to) const {
    low.store_unaligned(to);
    high.store_unaligned(to + Batch::size);
  }
  POUFLOW_HOST_INLINE TwoBatches operator+(const TwoBatches& b) const {
    return {low + b.low, high + b.high};
  }
  POUFLOW_HOST_INLINE TwoBatches operator-(const TwoBatches& b) const {
    return {low - b.low, high - b.high};
  }
  POUFLOW_HOST_INLINE TwoBatches operator*(const TwoBatches& b) const {
    return {low * b.low, high * b.high};
  }
};

template <std::floating_point R>
struct Simd {
  using Real = R;
  using Number = TwoBatches<R>;
  using Root = InverseRoot<R>;
  static constexpr double gain = Root::gain;

  POUFLOW_HOST_INLINE static Number fma(const Number& a, const Number& b, const Number& c) {
    return {xsimd::fma(a.low, b.low, c.low), xsimd::fma(a.high, b.high, c.high)};
  }

  POUFLOW_HOST_INLINE static Number if_below(const Number& x, const Number& limit,
                                             const Number& yes, const Number& no) {
    return {xsimd::select(x.low < limit.low, yes.low, no.low),
            xsimd::select(x.high < limit.high, yes.high, no.high)};
  }

  POUFLOW_HOST_INLINE static bool any_below(const Number& x, const Number& limit) {
    return xsimd::any(x.low < limit.low) || xsimd::any(x.high < limit.high);
  }

  POUFLOW_HOST_INLINE static Number scaled_rsqrt(const Number& x) {
    const Number y(Root::estimate(x.low), Root::estimate(x.high));
    if constexpr (Root::degree == 0) {
      return y;
    } else if constexpr (Root::degree == 1) {
      return y * subtract_from(3, x, y * y);
    } else if constexpr (Root::degree == 2) {
      const Number g = subtract_from(5.0 / 3, x, y * y);
      return y * fma(g, g, Number(20.0 / 9));
    } else {
      const Number g = subtract_from(1.4, x, y * y);
      return y * fma(g, fma(g, g, Number(1.12)), Number(2.688));
    }
  }

 private:
  POUFLOW_HOST_INLINE static Number subtract_from(R c, const Number& a, const Number& b) {
    const Number constant(c);
    return {constant.low - a.low * b.low, constant.high - a.high * b.high};
  }
};

}  // namespace pouflow::detail
