#pragma once

#include <algorithm>
#include <concepts>

#include "pouflow/support/arrays.hpp"

namespace pouflow {

/// The charts of an atlas: `count()` maps from (0, pi)^2 onto overlapping parts of the unit sphere.
/// `point(chart, u, v)` is a map, and `coordinates(chart, p)` its inverse. `point` must stay smooth
/// beyond the square, where the ghost nodes lie.
template <class C>
concept ChartFamily = std::copy_constructible<C> &&
    requires(const C& charts, int chart, double u, const Vector3& p) {
  { charts.count() } -> std::convertible_to<int>;
  { charts.point(chart, u, u) } -> std::convertible_to<Vector3>;
  { charts.coordinates(chart, p) } -> std::convertible_to<Eigen::Vector2d>;
};

/// Six hemispheres in polar coordinates, centred on +y, -y, +z, -z, +x and -x.
struct Hemispheres {
  /// The number of charts.
  static int count() { return 6; }

  /// The unit vector at the polar angle u and the azimuth v of a chart.
  static Vector3 point(int chart, double u, double v) {
    const int axis = chart / 2;
    const double radius = chart % 2 == 0 ? std::sin(u) : -std::sin(u);
    Vector3 p;
    p[axis] = radius * std::cos(v);
    p[(axis + 1) % 3] = radius * std::sin(v);
    p[(axis + 2) % 3] = std::cos(u);
    return p;
  }

  /// The coordinates (u, v) of the unit vector p in a chart.
  static Eigen::Vector2d coordinates(int chart, const Vector3& p) {
    const int axis = chart / 2;
    const double sign = chart % 2 == 0 ? 1 : -1;
    return {std::acos(std::clamp(p[(axis + 2) % 3], -1.0, 1.0)),
            std::atan2(sign * p[(axis + 1) % 3], sign * p[axis])};
  }
};

}  // namespace pouflow
