#pragma once

#include "pouflow/surface/frame.hpp"
#include "pouflow/surface/harmonics/series_point.hpp"

// The projection of a point onto a surface, on the host or on a device.
namespace pouflow::detail {

/// The point of a surface that is closest to some point x.
struct ClosestPoint {
  Vector3 direction;  // on the parameter sphere
  int chart = 0;
  Vector3 position, normal;
  double stretch = 0;
  double distance = 0;  // negative if x is inside
};

/// A target of a surface as the closest point, and its index; that is negative if there is none.
struct ClosestTarget {
  ClosestPoint closest;
  Index target = -1;

  POUFLOW_SHARED static ClosestTarget to(const Vector3& x, Index target, const double* directions,
                                         const double* points, const double* normals,
                                         const double* stretches) {
    const Vector3 offset = x - at(points, target), normal = at(normals, target);
    return {{at(directions, target), -1, at(points, target), normal, stretches[target],
             std::copysign(std::sqrt(dot(offset, offset)), dot(offset, normal))},
            target};
  }
};

/// A surface between its targets, with the members of a `SurfaceMap`.
template <class M>
concept MapOfSphere = requires(const M& map, const Vector3& direction) {
  { map.position(direction, map.chart_for(direction, 0)) } -> std::same_as<Vector3>;
  { map.gradient(direction, 0) } -> std::same_as<Matrix3>;
};

/// The map of a series.
struct SeriesPoints {
  Recurrence tables;
  const double* series;

  POUFLOW_INLINE static int chart_for(const Vector3& /*direction*/, int /*current*/) { return 0; }

  [[gnu::noinline]] POUFLOW_SHARED Vector3 position(const Vector3& direction, int /*chart*/) const {
    return at(series_at<false>(tables, series, direction.data()).value, 0);
  }

  [[gnu::noinline]] POUFLOW_SHARED Matrix3 gradient(const Vector3& direction, int /*chart*/) const {
    return matrix_from_rows(series_at<true>(tables, series, direction.data()).gradient);
  }
};

POUFLOW_ALSO_FOR_HOST_TYPES
template <MapOfSphere Map>
POUFLOW_SHARED bool move_closer(const Map& map, ClosestPoint& closest, const Vector3& x,
                                Vector3 step) {
  if (!all_finite(step)) return false;
  constexpr double longest_step = 0.25;  // in radians
  step = step * std::min(1.0, longest_step / step.norm());
  for (int halving = 0; halving < 12; ++halving, step = step / 2) {
    const Vector3 direction = unit(closest.direction + step);
    const Vector3 there = map.position(direction, closest.chart);
    // A sufficient-decrease condition, without which the steps oscillate for distant points.
    if ((x - there).squaredNorm() <
        closest.distance * closest.distance - 0.25 * (there - closest.position).squaredNorm()) {
      closest.direction = direction;
      closest.position = there;
      return true;
    }
  }
  return false;
}

/// Takes Gauss-Newton steps with backtracking. Beyond the distance `rough_beyond` the caller needs
/// only the distance, whose error is the square of the point's, so the search stops early.
POUFLOW_ALSO_FOR_HOST_TYPES
template <MapOfSphere Map>
POUFLOW_SHARED ClosestPoint project_onto(const Map& map, const Vector3& x, const Vector3& start,
                                         double rough_beyond) {
  ClosestPoint closest{start, map.chart_for(start, -1), {}, {}};
  closest.position = map.position(start, closest.chart);
  for (int iteration = 0; iteration < 30; ++iteration) {
    // One chart serves all the steps near a point, so that they see one smooth surface.
    if (const int chart = map.chart_for(closest.direction, closest.chart); chart != closest.chart) {
      closest.chart = chart;
      closest.position = map.position(closest.direction, chart);
    }
    const Frame frame(map.gradient(closest.direction, closest.chart), closest.direction);
    const Vector3 offset = x - closest.position;
    closest.normal = frame.normal;
    closest.stretch = frame.largest_stretch();
    closest.distance = std::copysign(offset.norm(), offset.dot(frame.normal));
    const double sideways = (frame.projector() * offset).norm();
    // Stop once the offset is within this angle of the normal.
    const double angle = closest.distance > rough_beyond ? 0.1 : 1e-4;
    if (sideways <= angle * offset.norm() + 1e-13 * closest.stretch) break;
    if (!move_closer(map, closest, x, transposed(frame.chain_rule()) * offset)) break;
  }
  return closest;
}

}  // namespace pouflow::detail
