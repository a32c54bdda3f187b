#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "pouflow/surface/sampled_surface.hpp"

namespace pouflow::detail {

/// The point of a surface that is closest to some point x.
struct ClosestPoint {
  Vector3 direction;  // on the parameter sphere
  int chart = 0;
  Vector3 position, normal;
  double stretch = 0;
  double distance = 0;  // negative if x is inside
};

/// The closest target, as a first guess of the closest point, and its number.
inline std::pair<ClosestPoint, Index> nearest_target(const SampledSurface& surface,
                                                     const Vector3& x) {
  Index best = 0;
  double least = INFINITY;
  for (Index i = 0; i < surface.targets.size(); ++i) {
    const double squared = (at(surface.targets.positions, i) - x).squaredNorm();
    if (squared < least) {
      least = squared;
      best = i;
    }
  }
  ClosestPoint closest{at(surface.targets.directions, best), 0, at(surface.targets.positions, best),
                       at(surface.normals, best), surface.stretches[best]};
  closest.distance = std::copysign(std::sqrt(least), (x - closest.position).dot(closest.normal));
  return {closest, best};
}

/// Projects points onto a surface, which it interpolates between the nodes.
class Projection {
 public:
  explicit Projection(const SampledSurface& surface)
      : grids_(surface.nodes.grids()),
        center_(surface.center),
        positions_(grids_, translated(surface.nodes.positions, -surface.center)),
        gradient_(grids_, surface.nodes.gradient) {}

  Vector3 position(const Vector3& direction) const {
    return position(direction, nearest_chart(grids_, direction));
  }

  /// Gauss-Newton steps, halved until they get closer.
  ClosestPoint closest_point(const Vector3& x, const Vector3& start) const {
    ClosestPoint closest{start, nearest_chart(grids_, start), {}, {}};
    closest.position = position(start, closest.chart);
    for (int iteration = 0; iteration < 30; ++iteration) {
      // One chart serves all the steps near a point, so that they see one smooth surface.
      if (grids_.grid(closest.chart).center.dot(closest.direction) < 0.45) {
        closest.chart = nearest_chart(grids_, closest.direction);
        closest.position = position(closest.direction, closest.chart);
      }
      const auto row = gradient_(Stencil(grids_, closest.chart, closest.direction, 1));
      const Frame frame(matrix_from_rows(row.data()), closest.direction);
      const Vector3 offset = x - closest.position;
      closest.normal = frame.normal;
      closest.stretch = frame.largest_stretch();
      closest.distance = std::copysign(offset.norm(), offset.dot(frame.normal));
      const double sideways = (frame.projector() * offset).norm();
      if (sideways <= 1e-4 * offset.norm() + 1e-13 * closest.stretch) break;
      if (!move_closer(closest, x, transposed(frame.chain_rule()) * offset)) break;
    }
    return closest;
  }

 private:
  Vector3 position(const Vector3& direction, int chart) const {
    const auto [x, y, z] = positions_(Stencil(grids_, chart, direction, 1));
    return center_ + Vector3(x, y, z);
  }

  bool move_closer(ClosestPoint& closest, const Vector3& x, Vector3 step) const {
    if (!all_finite(step)) return false;
    step = step * std::min(1.0, 0.25 / step.norm());
    for (int halving = 0; halving < 12; ++halving, step = step / 2) {
      const Vector3 direction = unit(closest.direction + step);
      const Vector3 there = position(direction, closest.chart);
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

  const ChartGrids& grids_;
  Vector3 center_;
  Interpolant<3> positions_;
  Interpolant<9> gradient_;
};

/// The least value on a surface of a function of position, by a shrinking pattern search
/// about the given target.
inline double least_near(const SampledSurface& surface, Index target,
                         const std::function<double(const Vector3&)>& function) {
  const Projection interpolated(surface);
  Vector3 best = at(surface.targets.directions, target);
  double least = function(interpolated.position(best));
  double step = surface.target_spacing / 2;
  for (int round = 0; round < 40 && step > 5e-4; ++round) {
    const TangentBasis basis(best);
    const Vector3 middle = best;
    const double before = least;
    for (const Vector3& way :
         {basis.first, basis.second, Vector3(-basis.first), Vector3(-basis.second)}) {
      const Vector3 direction = unit(middle + step * way);
      const double value = function(interpolated.position(direction));
      if (value < least) {
        least = value;
        best = direction;
      }
    }
    if (least == before) step /= 3;
  }
  return least;
}

/// The least of `direction.dot(x)` on the surface.
inline double lowest_along(const SampledSurface& surface, const Vector3& direction) {
  Index target = 0;
  const auto height = [&](Index i) { return dot(at(surface.targets.positions, i), direction); };
  for (Index i = 1; i < surface.targets.size(); ++i) {
    if (height(i) < height(target)) target = i;
  }
  return least_near(surface, target, [&](const Vector3& x) { return direction.dot(x); });
}

/// The least distance from one surface to another; negative if they overlap.
inline double gap_between(const SampledSurface& from, const SampledSurface& to) {
  const Projection other(to);
  Index best = 0;
  double least = INFINITY;
  Vector3 start = axis_vector(0);
  for (Index i = 0; i < from.targets.size(); ++i) {
    const Vector3 x = at(from.targets.positions, i);
    if ((x - to.center).norm() - to.bounding_radius > least) continue;
    const ClosestPoint guess = nearest_target(to, x).first;
    if (guess.distance - guess.stretch * to.target_spacing > least) continue;
    const ClosestPoint closest = other.closest_point(x, guess.direction);
    if (closest.distance < least) {
      least = closest.distance;
      best = i;
      start = closest.direction;
    }
  }
  return least_near(from, best,
                    [&](const Vector3& x) { return other.closest_point(x, start).distance; });
}

}  // namespace pouflow::detail
