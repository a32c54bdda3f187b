#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/bytes.hpp"

namespace pouflow::detail {

/// An axis-aligned box; empty by default.
struct Bounds {
  Vector3 low = uniform_vector(INFINITY);
  Vector3 high = uniform_vector(-INFINITY);

  static Bounds around(const Vectors& some, const Vectors& others) {
    Bounds bounds;
    bounds.include(some);
    bounds.include(others);
    return bounds;
  }

  POUFLOW_SHARED static Bounds cube(const Vector3& center, double half_width) {
    return {center - uniform_vector(half_width), center + uniform_vector(half_width)};
  }

  void include(const Bounds& other) {
    low = lower_corner(low, other.low);
    high = upper_corner(high, other.high);
  }

  void include(const Vector3& point) { include(Bounds{point, point}); }

  [[gnu::noinline]] void include(const Vectors& points) {
    // Eight points side by side fill whole vectors.
    std::array<double, 24> least{};
    std::array<double, 24> most{};
    least.fill(INFINITY);
    most.fill(-INFINITY);
    Index i = 0;
    for (; i + 8 <= points.rows(); i += 8) {
      const double* values = &points(i, 0);
      POUFLOW_KEEP_LOOP
      for (int k = 0; k < 24; ++k) {
        least[k] = values[k] < least[k] ? values[k] : least[k];
        most[k] = values[k] > most[k] ? values[k] : most[k];
      }
    }
    for (int k = 0; k < 24; ++k) {
      low[k % 3] = std::min(low[k % 3], least[k]);
      high[k % 3] = std::max(high[k % 3], most[k]);
    }
    for (; i < points.rows(); ++i) include(at(points, i));
  }

  template <Archive A>
  void fields(A& a) {
    a(low, high);
  }

  Bounds widened(double margin) const {
    return {low - uniform_vector(margin), high + uniform_vector(margin)};
  }

  Vector3 center() const { return (low + high) / 2; }
  double half_width() const { return largest_component(high - low) / 2; }
  double distance(const Bounds& other) const {
    return upper_corner(upper_corner(other.low - high, low - other.high), uniform_vector(0)).norm();
  }
};

}  // namespace pouflow::detail
