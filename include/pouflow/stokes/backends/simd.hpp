#pragma once

#include <concepts>
#include <type_traits>
#include <utility>

#include "pouflow/stokes/kernels/arithmetic.hpp"
#include "pouflow/support/arrays.hpp"

// After arrays.hpp, which quiets false warnings in the intrinsics.
#include <xsimd/xsimd.hpp>

#if XSIMD_VERSION_MAJOR < 7 || (XSIMD_VERSION_MAJOR == 7 && XSIMD_VERSION_MINOR < 5)
#error "pouflow needs xsimd 7.5 or later"
#endif

namespace pouflow::detail {

template <std::floating_point Real>
#if XSIMD_VERSION_MAJOR < 8
using WidestBatch = xsimd::simd_type<Real>;
#else
using WidestBatch = xsimd::batch<Real>;
#endif

template <std::copyable Batch>
POUFLOW_HOST_INLINE auto lane_sum(const Batch& x) {
#if XSIMD_VERSION_MAJOR < 9
  return xsimd::hadd(x);
#else
  return xsimd::reduce_add(x);
#endif
}

/// gain / sqrt(x) from the hardware's estimate y and one polynomial in x y^2. The polynomial is
/// monic and depressed, which saves two operations and leaves the gain.
template <std::floating_point Real>
struct InverseRoot {
  using Batch = WidestBatch<Real>;
  static constexpr double gain = 1;
  POUFLOW_HOST_INLINE static Batch estimate(const Batch& x) { return Batch(1) / xsimd::sqrt(x); }
  static constexpr int degree = 0;
};

#if defined(__AVX__)
template <>
struct InverseRoot<float> {
  using Batch = WidestBatch<float>;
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
  using Batch = WidestBatch<double>;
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

/// Vectors that go through a formula side by side, to hide each other's latency.
template <std::floating_point Real, int Count>
struct Batches {
  using Batch = WidestBatch<Real>;
  static constexpr int size = Count * Batch::size;
  Batch parts[Count];

  template <std::invocable<int> Part>
  POUFLOW_HOST_INLINE static Batches of(const Part& part) {
    Batches result;
    POUFLOW_UNROLL
    for (int k = 0; k < Count; ++k) result.parts[k] = part(k);
    return result;
  }

  Batches() = default;
  POUFLOW_HOST_INLINE explicit Batches(Real value)
      : Batches(of([&](int) { return Batch(value); })) {}

  POUFLOW_HOST_INLINE static Batches load(const Real* from) {
    return of([&](int k) { return xsimd::load_unaligned(from + k * Batch::size); });
  }
  POUFLOW_HOST_INLINE void store(Real* to) const {
    POUFLOW_UNROLL
    for (int k = 0; k < Count; ++k) parts[k].store_unaligned(to + k * Batch::size);
  }
  POUFLOW_HOST_INLINE Batches operator+(const Batches& b) const {
    return of([&](int k) { return parts[k] + b.parts[k]; });
  }
  POUFLOW_HOST_INLINE Batches operator-(const Batches& b) const {
    return of([&](int k) { return parts[k] - b.parts[k]; });
  }
  POUFLOW_HOST_INLINE Batches operator*(const Batches& b) const {
    return of([&](int k) { return parts[k] * b.parts[k]; });
  }
};

/// Regularized sums do best with two vectors, which keep their blocks of targets compact.
template <std::floating_point R, int Count = 2>
struct Simd {
  using Real = R;
  using Number = Batches<R, Count>;
  using Root = InverseRoot<R>;
  static constexpr double gain = Root::gain;

#if defined(__AVX512F__)
  /// One instruction looks up each lane in a vector.
  static constexpr int table_size = std::same_as<R, float> ? 16 : 1;

  /// The polynomial of the whole number nearest to x, at the rest of x.
  template <int Terms>
  POUFLOW_HOST_INLINE static Number piecewise(const float (&coefficients)[Terms][16],
                                              const Number& x) {
    return Number::of([&](int k) {
      const __m512i piece = _mm512_maskz_cvtps_epi32(0xffff, x.parts[k]);
      const __m512 rest = _mm512_sub_ps(x.parts[k], _mm512_maskz_cvtepi32_ps(0xffff, piece));
      const auto term = [&](int j) {
        return _mm512_maskz_permutexvar_ps(0xffff, piece, _mm512_loadu_ps(coefficients[j]));
      };
      __m512 sum = term(Terms - 1);
      POUFLOW_UNROLL
      for (int j = Terms - 2; j >= 0; --j) sum = _mm512_fmadd_ps(sum, rest, term(j));
      return typename Number::Batch(sum);
    });
  }
#else
  static constexpr int table_size = 1;
#endif

  POUFLOW_HOST_INLINE static Number fma(const Number& a, const Number& b, const Number& c) {
    return Number::of([&](int k) { return xsimd::fma(a.parts[k], b.parts[k], c.parts[k]); });
  }

  POUFLOW_HOST_INLINE static Number if_below(const Number& x, const Number& limit,
                                             const Number& yes, const Number& no) {
    return Number::of([&](int k) {
      return xsimd::select(x.parts[k] < limit.parts[k], yes.parts[k], no.parts[k]);
    });
  }

  POUFLOW_HOST_INLINE static bool any_below(const Number& x, const Number& limit) {
    bool any = false;
    for (int k = 0; k < Count; ++k) any = any || xsimd::any(x.parts[k] < limit.parts[k]);
    return any;
  }

  POUFLOW_HOST_INLINE static Number rough_rsqrt(const Number& x) {
    return Number::of([&](int k) { return Root::estimate(x.parts[k]); });
  }

  POUFLOW_HOST_INLINE static Number scaled_rsqrt(const Number& x, const Number& y) {
    if constexpr (Root::degree == 0) {
      return y;
    } else if constexpr (Root::degree == 1) {
      return y * (Number(3) - x * (y * y));
    } else if constexpr (Root::degree == 2) {
      const Number g = Number(5.0 / 3) - x * (y * y);
      return y * fma(g, g, Number(20.0 / 9));
    } else {
      const Number g = Number(1.4) - x * (y * y);
      return y * fma(g, fma(g, g, Number(1.12)), Number(2.688));
    }
  }
};

using PlainSimd = Simd<double, 4>;

}  // namespace pouflow::detail
