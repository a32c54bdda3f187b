#pragma once

#include <cmath>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/bytes.hpp"

namespace pouflow::detail {

/// A box along the axes; empty at first.
struct Bounds {
  Vector3 low = Vector3::Constant(INFINITY);
  Vector3 high = Vector3::Constant(-INFINITY);

  static Bounds around(const Vectors& some, const Vectors& others) {
    Bounds bounds;
    bounds.include(some);
    bounds.include(others);
    return bounds;
  }

  static Bounds cube(const Vector3& center, double half_width) {
    const Vector3 corner(half_width, half_width, half_width);
    return {center - corner, center + corner};
  }

  void include(const Bounds& other) {
    low = low.cwiseMin(other.low);
    high = high.cwiseMax(other.high);
  }

  void include(const Vector3& point) {
    low = low.cwiseMin(point);
    high = high.cwiseMax(point);
  }

  void include(const Vectors& points) {
    // Eight points side by side fill whole vectors.
    using Eight = Eigen::Array<double, 3, 8>;
    Eight least = Eight::Constant(INFINITY);
    Eight most = -least;
    Index i = 0;
    for (; i + 8 <= points.rows(); i += 8) {
      least = least.min(Eigen::Map<const Eight>(&points(i, 0)));
      most = most.max(Eigen::Map<const Eight>(&points(i, 0)));
    }
    low = low.cwiseMin(least.rowwise().minCoeff().matrix());
    high = high.cwiseMax(most.rowwise().maxCoeff().matrix());
    for (; i < points.rows(); ++i) include(at(points, i));
  }

  template <Archive A>
  void fields(A& a) {
    a(low, high);
  }

  Vector3 center() const { return (low + high) / 2; }
  double half_width() const { return (high - low).maxCoeff() / 2; }
  double distance(const Bounds& other) const {
    return (other.low - high).cwiseMax(low - other.high).cwiseMax(0).norm();
  }
};

}  // namespace pouflow::detail
