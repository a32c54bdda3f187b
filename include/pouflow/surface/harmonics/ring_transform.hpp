#pragma once

#include "pouflow/support/quads.hpp"

namespace pouflow::detail {

/// The factors of the cosine and of the sine of one order.
template <Lanes L>
struct Wave {
  L cosine, sine;

  POUFLOW_INLINE static Wave zero() { return {zero_lanes<L>(), zero_lanes<L>()}; }

  POUFLOW_INLINE void add(double factor, const Wave& term) {
    cosine += factor * term.cosine;
    sine += factor * term.sine;
  }

  POUFLOW_INLINE Wave plus(const Wave& other) const {
    return {cosine + other.cosine, sine + other.sine};
  }

  POUFLOW_INLINE Wave minus(const Wave& other) const {
    return {cosine - other.cosine, sine - other.sine};
  }
};

/// Fourier sums on a circle of latitude and its mirror image in the equator. Point j of n lies at
/// the longitude (2 j + 1) pi / n, and n is even. So the points come in *orbits* of eight mirror
/// images, which share their products. An orbit has the northern points at the longitudes phi,
/// -phi, pi + phi and pi - phi, and then the southern ones.
struct RingTransform {
  int longitudes;
  /// The cosine and the sine of each multiple of pi / n, up to a full turn.
  const double* circle;

  POUFLOW_INLINE int orbits() const { return (longitudes / 2 + 1) / 2; }

  /// An orbit's values. `waves` has the northern and the southern one of each order, and is padded
  /// to an even number of orders.
  template <Lanes L>
  POUFLOW_INLINE void synthesize(const Wave<L>* waves, int orders, int orbit, L* values) const {
    // Of the even and the odd orders, north and then south.
    Wave<L> sums[4] = {Wave<L>::zero(), Wave<L>::zero(), Wave<L>::zero(), Wave<L>::zero()};
    int even = 0, odd = 2 * orbit + 1;
    for (int k = 0; k < orders; k += 2) {
      POUFLOW_UNROLL
      for (int i = 0; i < 4; ++i) {
        const double* turn = circle + 2 * (i % 2 == 0 ? even : odd);
        sums[i].cosine += turn[0] * waves[2 * (k + i % 2) + i / 2].cosine;
        sums[i].sine += turn[1] * waves[2 * (k + i % 2) + i / 2].sine;
      }
      even = turned(even, 4 * orbit + 2);
      odd = turned(odd, 4 * orbit + 2);
    }
    butterflies(sums[0].cosine, sums[0].sine, sums[1].cosine, sums[1].sine, values);
    butterflies(sums[2].cosine, sums[2].sine, sums[3].cosine, sums[3].sine, values + 4);
  }

  /// The adjoint, for the orders k and k + 1, from the `butterflies` of all orbits' values. Each
  /// order gets the sum of its northern and its southern wave, and then their difference. Orders
  /// into which a uniform or linear flow would alias on a short ring get zeros.
  template <Lanes L>
  POUFLOW_INLINE void analyze(const L* values, int k, Wave<L>* waves) const {
    Wave<L> sums[4] = {Wave<L>::zero(), Wave<L>::zero(), Wave<L>::zero(), Wave<L>::zero()};
    int even = k, odd = k + 1;
    for (int orbit = 0; orbit < (k < longitudes - 2 ? orbits() : 0); ++orbit) {
      POUFLOW_UNROLL
      for (int i = 0; i < 4; ++i) {
        const double* turn = circle + 2 * (i % 2 == 0 ? even : odd);
        sums[i].cosine += turn[0] * values[8 * orbit + 2 * i];
        sums[i].sine += turn[1] * values[8 * orbit + 2 * i + 1];
      }
      even = turned(even, 2 * k);
      odd = turned(odd, 2 * k + 2);
    }
    POUFLOW_UNROLL
    for (int i = 0; i < 2; ++i) {
      waves[2 * i] = sums[i].plus(sums[2 + i]);
      waves[2 * i + 1] = sums[i].minus(sums[2 + i]);
    }
  }

  /// Converts the sums of the even and odd orders' cosines and sines to four values, or back.
  template <Lanes L>
  POUFLOW_INLINE static void butterflies(const L& a, const L& b, const L& c, const L& d, L* to) {
    const L first = a + b, second = a - b, third = c + d, fourth = c - d;
    to[0] = first + third;
    to[1] = second + fourth;
    to[2] = first - third;
    to[3] = second - fourth;
  }

 private:
  /// An angle in the table, plus at most a full turn.
  POUFLOW_INLINE int turned(int angle, int step) const {
    return angle + step - (angle + step >= 2 * longitudes ? 2 * longitudes : 0);
  }
};

}  // namespace pouflow::detail
