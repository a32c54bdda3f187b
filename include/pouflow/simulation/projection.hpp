#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/simulation/pose.hpp"

namespace pouflow::detail {

/// The point of a surface that is closest to some point x.
struct Foot {
  Vector3 direction;  // on the parameter sphere
  int chart = 0;
  Vector3 position, normal;
  double stretch = 0;
  double distance = 0;  // negative if x is inside
};

/// The closest target, as a first guess of the foot.
inline std::pair<Foot, Index> nearest_target(const Pose& pose, const Vector3& x) {
  Index best = 0;
  double least = INFINITY;
  for (Index i = 0; i < pose.targets.size(); ++i) {
    const double squared = (at(pose.targets.positions, i) - x).squaredNorm();
    if (squared < least) {
      least = squared;
      best = i;
    }
  }
  Foot foot{at(pose.targets.directions, best), 0, at(pose.targets.positions, best),
            at(pose.normals, best), pose.stretches[best]};
  foot.distance = std::copysign(std::sqrt(least), (x - foot.position).dot(foot.normal));
  return {foot, best};
}

/// Finds feet on the interpolated surface.
class Projection {
 public:
  explicit Projection(const Pose& pose)
      : cover_(pose.grid->cover()),
        center_(pose.center),
        positions_(cover_, pose.nodes.positions.rowwise() - pose.center.transpose()),
        gradient_(cover_, pose.nodes.gradient) {}

  Vector3 position(const Vector3& direction) const {
    return position(direction, nearest_chart(cover_, direction));
  }

  /// Gauss-Newton steps, halved until they get closer.
  Foot foot(const Vector3& x, const Vector3& start) const {
    Foot foot{start, nearest_chart(cover_, start), {}, {}};
    foot.position = position(start, foot.chart);
    for (int iteration = 0; iteration < 30; ++iteration) {
      // One chart serves all the steps near a point, so that they see one smooth surface.
      if (cover_.grid(foot.chart).center.dot(foot.direction) < 0.45) {
        foot.chart = nearest_chart(cover_, foot.direction);
        foot.position = position(foot.direction, foot.chart);
      }
      const auto row = gradient_(Stencil(cover_, foot.chart, foot.direction, 1));
      const Frame frame(Eigen::Map<const RowMatrix3>(row.data()), foot.direction);
      const Vector3 offset = x - foot.position;
      foot.normal = frame.normal;
      foot.stretch = frame.stretches()[1];
      foot.distance = std::copysign(offset.norm(), offset.dot(frame.normal));
      const double sideways = (frame.projector() * offset).norm();
      if (sideways <= 1e-4 * offset.norm() + 1e-13 * foot.stretch) break;
      if (!move_closer(foot, x, frame.chain_rule().transpose() * offset)) break;
    }
    return foot;
  }

 private:
  Vector3 position(const Vector3& direction, int chart) const {
    return center_ + positions_(Stencil(cover_, chart, direction, 1)).transpose();
  }

  bool move_closer(Foot& foot, const Vector3& x, Vector3 step) const {
    if (!step.allFinite()) return false;
    step *= std::min(1.0, 0.25 / step.norm());
    for (int halving = 0; halving < 12; ++halving, step /= 2) {
      const Vector3 direction = (foot.direction + step).normalized();
      const Vector3 there = position(direction, foot.chart);
      // Asking for a fair part of the expected gain stops the swings of far points.
      if ((x - there).squaredNorm() <
          foot.distance * foot.distance - 0.25 * (there - foot.position).squaredNorm()) {
        foot.direction = direction;
        foot.position = there;
        return true;
      }
    }
    return false;
  }

  const Cover& cover_;
  Vector3 center_;
  Interpolant<3> positions_;
  Interpolant<9> gradient_;
};

/// The least value on a surface of a function of position, by a shrinking pattern search
/// about the given target.
template <std::invocable<const Vector3&> Function>
double least_near(const Pose& pose, Index target, const Function& function) {
  const Projection surface(pose);
  Vector3 best = at(pose.targets.directions, target);
  double least = function(surface.position(best));
  double step = pose.grid->target_spacing() / 2;
  for (int round = 0; round < 40 && step > 5e-4; ++round) {
    const TangentBasis basis(best);
    const Vector3 middle = best;
    for (const Vector3& way :
         {basis.first, basis.second, Vector3(-basis.first), Vector3(-basis.second)}) {
      const Vector3 direction = (middle + step * way).normalized();
      const double value = function(surface.position(direction));
      if (value < least) {
        least = value;
        best = direction;
      }
    }
    if (best == middle) step /= 3;
  }
  return least;
}

/// The least of `direction.dot(x)` on the surface.
inline double lowest_along(const Pose& pose, const Vector3& direction) {
  Index target = 0;
  (pose.targets.positions * direction).minCoeff(&target);
  return least_near(pose, target, [&](const Vector3& x) { return direction.dot(x); });
}

/// The least distance from one surface to another; negative if it reaches inside.
inline double gap_between(const Pose& from, const Pose& to) {
  const Projection other(to);
  Index best = 0;
  double least = INFINITY;
  Vector3 start = Vector3::UnitX();
  for (Index i = 0; i < from.targets.size(); ++i) {
    const Vector3 x = at(from.targets.positions, i);
    if ((x - to.center).norm() - to.reach > least) continue;
    const Foot guess = nearest_target(to, x).first;
    if (guess.distance - guess.stretch * to.grid->target_spacing() > least) continue;
    const Foot foot = other.foot(x, guess.direction);
    if (foot.distance < least) {
      least = foot.distance;
      best = i;
      start = foot.direction;
    }
  }
  return least_near(from, best, [&](const Vector3& x) { return other.foot(x, start).distance; });
}

}  // namespace pouflow::detail
