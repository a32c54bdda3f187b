#pragma once

#include <cmath>

#include "pouflow/support/device_inline.hpp"

// A series of spherical harmonics at one point, on the host or on a device.
namespace pouflow::detail {

/// Pointers to the recurrence tables of `Harmonics`, on the host or on a device. Degree l and order
/// k have the entry l (degree + 1) + k.
struct Recurrence {
  int degree;
  const double *rise, *fall, *diagonal;
};

/// The terms of one order k on a circle of latitude: the factors of the real and the imaginary part
/// of (x + i y)^k for each component, and their derivatives in z.
struct OrderTerms {
  double sums[6], slopes[6];
};

/// The terms of order k at the height `z`. `series` has three values for each mode.
template <bool WithGradient>
POUFLOW_INLINE OrderTerms order_terms(const Recurrence& tables, const double* series, int k,
                                      double z) {
  OrderTerms result{};
  double polar = tables.diagonal[k], before = 0, slope = 0, slope_before = 0;
  for (int l = k; l <= tables.degree; ++l) {
    const double* terms[2] = {series + 3L * (l * l + l + k), series + 3L * (l * l + l - k)};
    POUFLOW_UNROLL
    for (int c = 0; c < 6; ++c) {
      result.sums[c] += polar * terms[c / 3][c % 3];
      if constexpr (WithGradient) result.slopes[c] += slope * terms[c / 3][c % 3];
    }
    const int entry = (l + 1) * (tables.degree + 1) + k;
    const double rise = tables.rise[entry], fall = tables.fall[entry];
    const double next_slope = rise * (polar + z * slope) - fall * slope_before;
    const double next = rise * z * polar - fall * before;
    before = polar;
    polar = next;
    slope_before = slope;
    slope = next_slope;
  }
  return result;
}

/// Adds up a series at one point, from the terms of its orders 0, 1, ... in turn. The gradient, row
/// by row, is that of a polynomial in space, so only its tangential part means anything.
template <bool WithGradient>
class OrderSum {
 public:
  double value[3] = {}, gradient[9] = {};

  POUFLOW_INLINE OrderSum(double x, double y) : x_(x), y_(y) {}

  POUFLOW_INLINE void add(int k, const OrderTerms& terms) {
    const double* sums = terms.sums;
    for (int c = 0; c < 3; ++c) {
      value[c] += sums[c] * cosine_ + sums[3 + c] * sine_;
      if constexpr (WithGradient) {
        gradient[3L * c] += k * (sums[c] * lower_cosine_ + sums[3 + c] * lower_sine_);
        gradient[3 * c + 1] += k * (sums[3 + c] * lower_cosine_ - sums[c] * lower_sine_);
        gradient[3 * c + 2] += terms.slopes[c] * cosine_ + terms.slopes[3 + c] * sine_;
      }
    }
    lower_cosine_ = cosine_;
    lower_sine_ = sine_;
    cosine_ = lower_cosine_ * x_ - lower_sine_ * y_;
    sine_ = lower_cosine_ * y_ + lower_sine_ * x_;
  }

 private:
  double x_, y_;
  double cosine_ = 1, sine_ = 0, lower_cosine_ = 0, lower_sine_ = 0;  // (x + i y)^k and ^(k - 1)
};

template <bool WithGradient>
POUFLOW_INLINE OrderSum<WithGradient> series_at(const Recurrence& tables, const double* series,
                                                const double* direction) {
  OrderSum<WithGradient> sum(direction[0], direction[1]);
  for (int k = 0; k <= tables.degree; ++k)
    sum.add(k, order_terms<WithGradient>(tables, series, k, direction[2]));
  return sum;
}

/// The degree of the harmonic in a row of a series.
POUFLOW_INLINE double degree_of(long row) {
  return std::floor(std::sqrt(static_cast<double>(row)));
}

}  // namespace pouflow::detail
