#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/support/arrays.hpp"

namespace pouflow {

/// A partition of unity: each chart has a bump about its centre, and its weight at a point is its
/// own bump divided by the sum of all. Angles and radii are in radians on the unit sphere.
class Partition {
 public:
  /// The bump max(0, cos d - cos radius)^power at the angle d from a chart's centre.
  static Partition cosine_power(double radius, int power) {
    detail::require_positive(power, "the power of a partition");
    return {radius, power};
  }

  /// The paper's bump, exp(2 exp(-1/r) / (r - 1)) with r = d / radius.
  static Partition exponential(double radius) { return {radius, 0}; }

  /// The bump's value at the angle from a chart's centre that has this cosine.
  double bump(double cosine) const {
    if (cosine <= edge_) return 0;
    if (power_ > 0) return std::pow(cosine - edge_, power_);
    const double r = std::acos(std::min(cosine, 1.0)) / radius_;
    if (r >= 1) return 0;
    return r > 0 ? std::exp(2 * std::exp(-1 / r) / (r - 1)) : 1;
  }

 private:
  Partition(double radius, int power) : radius_(radius), edge_(std::cos(radius)), power_(power) {
    detail::require_between(radius, 0.01, detail::pi, "the radius of a partition");
  }

  double radius_, edge_;
  int power_;
};

}  // namespace pouflow
