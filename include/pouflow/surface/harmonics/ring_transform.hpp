#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/surface/harmonics/packed_series.hpp"

namespace pouflow::detail {

/// Sums of spherical harmonics on a circle of latitude and its mirror image in the equator. Point j
/// of n lies at the longitude (2 j + 1) pi / n, and n is even. So the points come in *orbits* of
/// eight mirror images, which share their products.
class RingTransform {
 public:
  RingTransform(const Harmonics& harmonics, double z, int longitudes)
      : degree_(harmonics.degree()), longitudes_(longitudes), polar_(harmonics.polar_factors(z)) {
    for (int i = 0; i < 2 * longitudes; ++i)
      circle_.push_back({std::cos(pi * i / longitudes), std::sin(pi * i / longitudes)});
  }

  int longitudes() const { return longitudes_; }
  int orbits() const { return (longitudes_ / 2 + 1) / 2; }

  /// The indices of a ring's points in an orbit. At the longitude pi / 2 each appears twice.
  std::array<int, 4> members(int orbit) const {
    const int half = longitudes_ / 2;
    return {orbit, longitudes_ - 1 - orbit, half + orbit, half - 1 - orbit};
  }

  /// The size of the scratch space of `synthesize`.
  Index amplitudes() const { return Index{2} * (degree_ + 2); }

  /// A packed series at the points, orbit by orbit. Each has the northern points at the longitudes
  /// phi, -phi, pi + phi and pi - phi, and then the southern ones.
  template <Quads L>
  [[gnu::noinline, gnu::flatten]] void synthesize(const Wave<L>* series, Wave<L>* amplitudes,
                                                  L* values) const {
    legendre_sums(series, amplitudes);
    for (int orbit = 0; orbit < orbits(); ++orbit) {
      std::array<Wave<L>, 4> sums;  // of the even and the odd orders, north and then south
      sums.fill(Wave<L>::zero());
      int even = 0, odd = 2 * orbit + 1;
      for (int k = 0; k <= degree_; k += 2) {
        POUFLOW_UNROLL
        for (int i = 0; i < 4; ++i) {
          const auto [cosine, sine] = circle_[i % 2 == 0 ? even : odd];
          sums[i].cosine += cosine * amplitudes[2 * (k + i % 2) + i / 2].cosine;
          sums[i].sine += sine * amplitudes[2 * (k + i % 2) + i / 2].sine;
        }
        even = turned(even, 4 * orbit + 2);
        odd = turned(odd, 4 * orbit + 2);
      }
      butterflies(sums[0].cosine, sums[0].sine, sums[1].cosine, sums[1].sine, values + 8 * orbit);
      butterflies(sums[2].cosine, sums[2].sine, sums[3].cosine, sums[3].sine,
                  values + 8 * orbit + 4);
    }
  }

  /// Adds the adjoint of `synthesize` to a series, and overwrites the values. It leaves out the
  /// orders into which a uniform or linear flow would alias on a short ring.
  template <Quads L>
  [[gnu::noinline, gnu::flatten]] void analyze(L* values, Wave<L>* series) const {
    for (L* x = values; x != values + 8 * orbits(); x += 4) butterflies(x[0], x[1], x[2], x[3], x);
    const double* polar = polar_.data();
    const int orders = std::min(degree_ + 1, longitudes_ - 2);
    for (int k = 0; k < orders; k += 2) {
      std::array<Wave<L>, 4> sums;
      sums.fill(Wave<L>::zero());
      int even = k, odd = k + 1;
      for (int orbit = 0; orbit < orbits(); ++orbit) {
        POUFLOW_UNROLL
        for (int i = 0; i < 4; ++i) {
          const auto [cosine, sine] = circle_[i % 2 == 0 ? even : odd];
          sums[i].cosine += cosine * values[8 * orbit + 2 * i];
          sums[i].sine += sine * values[8 * orbit + 2 * i + 1];
        }
        even = turned(even, 2 * k);
        odd = turned(odd, 2 * k + 2);
      }
      add_order(degree_ + 2 - k, sums[0], sums[2], polar, series);
      if (k + 1 < orders) add_order(degree_ + 1 - k, sums[1], sums[3], polar, series);
    }
  }

 private:
  /// An angle in the table, plus at most a full turn.
  POUFLOW_HOST_INLINE int turned(int angle, int step) const {
    return angle + step - (angle + step >= 2 * longitudes_ ? 2 * longitudes_ : 0);
  }

  /// For each order, the wave on the northern ring and that on the southern one.
  template <Quads L>
  POUFLOW_HOST_INLINE void legendre_sums(const Wave<L>* terms, Wave<L>* result) const {
    const double* polar = polar_.data();
    for (int k = 0; k <= degree_; ++k) {
      const int count = degree_ + 2 - k;
      Wave<L> even = Wave<L>::zero(), odd = even;
      for (int i = 0; i + 1 < count; i += 2) {
        even.add(polar[i], terms[i]);
        odd.add(polar[i + 1], terms[i + 1]);
      }
      if (count % 2 == 1) even.add(polar[count - 1], terms[count - 1]);
      polar += count;
      terms += count;
      *result++ = {even.cosine + odd.cosine, even.sine + odd.sine};
      *result++ = {even.cosine - odd.cosine, even.sine - odd.sine};
    }
    result[0] = result[1] = Wave<L>::zero();  // the Fourier sums take the orders in pairs
  }

  /// The adjoint of the Legendre sums of one order. It moves both pointers on to the next.
  template <Quads L>
  POUFLOW_HOST_INLINE static void add_order(int count, const Wave<L>& north, const Wave<L>& south,
                                            const double*& polar, Wave<L>*& terms) {
    const Wave<L> even{north.cosine + south.cosine, north.sine + south.sine};
    const Wave<L> odd{north.cosine - south.cosine, north.sine - south.sine};
    for (; count > 1; count -= 2) {
      (terms++)->add(*polar++, even);
      (terms++)->add(*polar++, odd);
    }
    if (count == 1) (terms++)->add(*polar++, even);
  }

  /// Converts the sums of the even and odd orders' cosines and sines to four values, or back.
  template <Quads L>
  POUFLOW_HOST_INLINE static void butterflies(const L& a, const L& b, const L& c, const L& d,
                                              L* to) {
    const L first = a + b, second = a - b, third = c + d, fourth = c - d;
    to[0] = first + third;
    to[1] = second + fourth;
    to[2] = first - third;
    to[3] = second - fourth;
  }

  int degree_, longitudes_;
  std::vector<double> polar_;                  // in the order of a packed series
  std::vector<std::array<double, 2>> circle_;  // cosines and sines of the multiples of pi / n
};

}  // namespace pouflow::detail
