#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/domain/nearest_wall.hpp"

namespace pouflow::detail {

/// A vessel's radius as a piecewise cubic in x, on the host or on a device.
struct ProfileSpline {
  struct Point {
    double radius, slope = 0, second_derivative = 0;

    /// Positive where the wall bulges into the fluid.
    double curvature() const { return second_derivative / std::pow(1 + slope * slope, 1.5); }
  };

  Index count = 0;
  const double *knots = nullptr, *radii = nullptr, *slopes = nullptr;
  /// Zero if the vessel does not repeat.
  double period = 0;

  /// Maps x into the period that begins at the first knot.
  POUFLOW_INLINE double folded(double x) const {
    return period > 0 ? x - period * std::floor((x - knots[0]) / period) : x;
  }

  POUFLOW_SHARED Point at(double x) const {
    x = folded(x);
    if (!(x > knots[0])) return {radii[0]};
    if (x >= knots[count - 1]) return {radii[count - 1]};
    const Index i = piece_of(x);
    const double h = knots[i + 1] - knots[i], t = x - knots[i];
    const double secant = (radii[i + 1] - radii[i]) / h;
    const double square = (3 * secant - 2 * slopes[i] - slopes[i + 1]) / h;
    const double cube = (slopes[i] + slopes[i + 1] - 2 * secant) / (h * h);
    return {radii[i] + t * (slopes[i] + t * (square + t * cube)),
            slopes[i] + t * (2 * square + 3 * t * cube), 2 * square + 6 * t * cube};
  }

  POUFLOW_SHARED bool is_straight(double from, double to) const {
    const double start = folded(from);
    const double end = to + (start - from);
    return has_no_bend(start, end) && (period == 0 || has_no_bend(start - period, end - period));
  }

  POUFLOW_SHARED NearestWall nearest_wall(const Vector3& x) const {
    const double r = std::sqrt(x.y() * x.y() + x.z() * x.z());
    const Vector3 outward = r > 0 ? Vector3(0, x.y() / r, x.z() / r) : Vector3(0, 1, 0);
    const double above = at(x.x()).radius - r;
    if (is_straight(x.x() - std::abs(above), x.x() + std::abs(above))) return {above, -outward};
    const double foot = closest(x.x(), r);
    const Point p = at(foot);
    return {std::copysign(std::hypot(foot - x.x(), p.radius - r), above),
            unit(Vector3(p.slope, 0, 0) - outward)};
  }

  /// Poiseuille's flow of unit rate for the local radius, made free of divergence.
  POUFLOW_SHARED Vector3 lubrication_flow(const Vector3& x) const {
    const Point wall = at(x.x());
    const double y = x.y() / wall.radius, z = x.z() / wall.radius;
    const double speed = 2 * (1 - y * y - z * z) / (pi * wall.radius * wall.radius);
    return speed * Vector3(1, wall.slope * y, wall.slope * z);
  }

 private:
  /// The last knot at or before x, or else the first.
  POUFLOW_INLINE Index piece_of(double x) const {
    Index low = 0;
    for (Index high = count; high - low > 1;) {
      const Index middle = (low + high) / 2;
      (knots[middle] <= x ? low : high) = middle;
    }
    return low;
  }

  POUFLOW_SHARED bool has_no_bend(double from, double to) const {
    for (Index i = piece_of(from); i + 1 < count && knots[i] < to; ++i) {
      if (radii[i + 1] != radii[i] || slopes[i] != 0 || slopes[i + 1] != 0) return false;
    }
    return true;
  }

  /// The x of the point of the profile that is closest to (x, r).
  POUFLOW_SHARED double closest(double x, double r) const {
    const auto squared = [&](double s) {
      const double across = at(s).radius - r;
      return (s - x) * (s - x) + across * across;
    };
    // The closest point is no farther than the one straight above. Scan for Newton's first guess.
    double width = std::abs(at(x).radius - r) / 3;
    double best = x;
    for (int k = -2; k <= 2; ++k) {
      if (k != 0 && squared(x + k * width) < squared(best)) best = x + k * width;
    }
    for (int iteration = 0; iteration < 20; ++iteration) {
      const Point p = at(best);
      const double metric = 1 + p.slope * p.slope;
      const double second = std::max(metric + (p.radius - r) * p.second_derivative, metric / 4);
      const double newton = (x - best + (r - p.radius) * p.slope) / second;
      const double change = std::max(-width, std::min(newton, width));
      if (std::abs(change) <= 1e-7 * p.radius) break;
      if (squared(best + change) < squared(best)) {
        best += change;
      } else {
        width = std::abs(change) / 3;
      }
    }
    return best;
  }
};

}  // namespace pouflow::detail
