#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "pouflow/surface/surface_map.hpp"

namespace pouflow::detail {

/// Finds a surface's closest target, as a first guess of the closest point.
class NearestTarget {
 public:
  explicit NearestTarget(const SampledSurface& surface)
      : surface_(&surface), columns_(surface.targets.size(), 3), squares_(surface.targets.size()) {
    for (Index i = 0; i < columns_.rows(); ++i) {
      for (int k = 0; k < 3; ++k) columns_(i, k) = relative(at(surface.targets.positions, i), k);
    }
  }

  /// The target nearest to x.
  ClosestTarget operator()(const Vector3& x) {
    squares_ = (columns_.col(0) - relative(x, 0)).square() +
               (columns_.col(1) - relative(x, 1)).square() +
               (columns_.col(2) - relative(x, 2)).square();
    return nearest(x);
  }

  /// The nearest target whose normal points towards x, if any. Call `operator()` with x first.
  ClosestTarget facing(const Vector3& x) {
    for (Index i = 0; i < squares_.size(); ++i) {
      if (dot(x - at(surface_->targets.positions, i), at(surface_->normals, i)) <= 0)
        squares_[i] = INFINITY;
    }
    if (std::isinf(squares_.minCoeff())) return {};
    return nearest(x);
  }

 private:
  ClosestTarget nearest(const Vector3& x) const {
    const float* first = squares_.data();
    const Index best = std::find(first, first + squares_.size() - 1, squares_.minCoeff()) - first;
    const Samples& targets = surface_->targets;
    return ClosestTarget::to(x, best, targets.directions.data(), targets.positions.data(),
                             surface_->normals.data(), surface_->stretches.data());
  }

  float relative(const Vector3& x, int k) const {
    return static_cast<float>((x[k] - surface_->center[k]) / surface_->bounding_radius);
  }

  const SampledSurface* surface_;
  Eigen::Array<float, Eigen::Dynamic, 3> columns_;
  Eigen::ArrayXf squares_;
};

/// Projects points onto a surface.
class Projection {
 public:
  explicit Projection(const SampledSurface& surface) : map_(map_of(surface, surface.state)) {}

  Vector3 position(const Vector3& direction) const {
    return map_->position(direction, map_->chart_for(direction, -1));
  }

  /// See `project_onto`.
  ClosestPoint closest_point(const Vector3& x, const Vector3& start,
                             double rough_beyond = INFINITY) const {
    return project_onto(*map_, x, start, rough_beyond);
  }

 private:
  std::unique_ptr<const SurfaceMap> map_;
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

/// The least distance from one surface, moved by `shift`, to another; negative if they overlap.
inline double gap_between(const SampledSurface& from, const SampledSurface& to,
                          const Vector3& shift) {
  const Projection other(to);
  NearestTarget nearest_target(to);
  Index best = 0;
  double least = INFINITY;
  Vector3 start = axis_vector(0);
  for (Index i = 0; i < from.targets.size(); ++i) {
    const Vector3 x = at(from.targets.positions, i) + shift;
    if ((x - to.center).norm() - to.bounding_radius > least) continue;
    const ClosestPoint guess = nearest_target(x).closest;
    if (guess.distance - guess.stretch * to.target_spacing > least) continue;
    const ClosestPoint closest = other.closest_point(x, guess.direction, 1.05 * std::abs(least));
    if (closest.distance < least) {
      least = closest.distance;
      best = i;
      start = closest.direction;
    }
  }
  return least_near(
      from, best, [&](const Vector3& x) { return other.closest_point(x + shift, start).distance; });
}

}  // namespace pouflow::detail
