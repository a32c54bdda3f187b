#pragma once

#include "pouflow/discretization/surface_state.hpp"
#include "pouflow/spatial/periodic_balls.hpp"
#include "pouflow/stokes/quadrature/near_singular.hpp"

#include <utility>
#include <vector>

namespace pouflow::detail {

/// Many points, of which each surface can quickly pick the near ones, or their near images.
class Probes {
 public:
  explicit Probes(Vectors points, const Lattice& lattice = {})
      : points_(std::move(points)), balls_(points_, zeros<1>(points_.rows()), lattice) {}

  const Vectors& points() const { return points_; }

  NearSingularQuadrature near(const SurfaceState& surface) const {
    const double range =
        surface.bounding_radius + NearSingularQuadrature::near_distance(surface, probe_clearance);
    NearSingularQuadrature result(surface, surface.quadrature(), probe_clearance);
    for (const auto& [row, shift] : balls_.within(surface.center, range))
      result.add_near_points(points_, row, row + 1, 0, shift);
    return result;
  }

  /// Whether a point is so close to a coarse source that its term is huge. Subtracting that again
  /// would leave its rounding error.
  static bool is_swamped(const NearPoint& point, const SurfaceState& surface) {
    const Vector3 source = at(surface.targets.positions, point.nearest_target);
    return (point.position - source).norm() < swamping_distance * surface.bounding_radius;
  }

  static constexpr double swamping_distance = 3e-3;

 private:
  Vectors points_;
  PeriodicBalls balls_;
};

}  // namespace pouflow::detail
