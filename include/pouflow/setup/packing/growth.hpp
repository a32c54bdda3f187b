#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "pouflow/domain/domain.hpp"
#include "pouflow/runtime/activity.hpp"
#include "pouflow/setup/cloud.hpp"
#include "pouflow/setup/packing/solid.hpp"
#include "pouflow/spatial/periodic_balls.hpp"

namespace pouflow::detail {

/// A solid with its position and rotation.
struct PlacedSolid {
  std::shared_ptr<const Solid> solid;
  Vector3 centroid;
  Matrix3 turn;
  bool moves = false, turns = false;
  /// The box that the centroid must stay in, if any.
  std::optional<Bounds> box = {};
};

/// Packs rigid bodies as Lubachevsky and Stillinger (1990) pack discs: they start small, and grow
/// while they push each other aside. Here they are soft, and settle by descent with momentum.
/// The result does not depend on the number of threads.
class Growth {
 public:
  /// The bodies' size at the start, and its growth in one step, as fractions of their full lengths.
  static constexpr double first_scale = 0.3, scale_step = 0.01;

  /// `walls` may be null.
  Growth(Lattice lattice, const Domain* walls, std::vector<PlacedSolid> bodies)
      : lattice_(std::move(lattice)),
        walls_(walls),
        bodies_(std::move(bodies)),
        steps_(bodies_.size()) {}

  const std::vector<PlacedSolid>& bodies() const { return bodies_; }
  /// The present size of the moving bodies, as a fraction of their full lengths.
  double scale() const { return scale_; }

  /// Returns whether the bodies reach their full size with this gap. If not, they have jammed, and
  /// may continue with a smaller gap. While they grow, the gap may fall short by about `leeway`.
  bool reach(double gap, double leeway) {
    const double range = gap + leeway / 2;
    double energy_before = INFINITY;
    for (int since_growth = 1;; ++since_growth) {
      const Overlaps overlaps = update_forces(range);
      if (scale_ == 1 && overlaps.deepest <= range - gap) return true;
      if (scale_ < 1 && overlaps.deepest < 2 * leeway) {
        scale_ = std::min(1.0, scale_ + scale_step);
        ActivityListener::tell(text("packing ", bodies_.size(), " capsules, at ",
                                    std::lround(100 * scale_), " % of their size"));
        since_growth = 0;
        energy_before = INFINITY;
      } else if (since_growth % 60 == 0 &&
                 !(overlaps.energy < 0.85 * std::exchange(energy_before, overlaps.energy))) {
        return false;  // jammed: 60 steps have lowered the energy by less than 15 %
      }
      move();
    }
  }

  /// Shrinks jammed bodies a little and jostles them, so that they may settle in a better way.
  void shake(std::mt19937_64& random) {
    scale_ = std::max(first_scale, 0.92 * scale_);
    const auto kick = [&] {
      Vector3 way;
      for (double& x : way) x = 0.05 * (uniform_number(random) - 0.5);
      return way;
    };
    for (int round = 0; round < 150; ++round) {
      update_forces(0);
      for (std::size_t i = 0; i < bodies_.size(); ++i) {
        steps_[i].along += bodies_[i].solid->bounding_radius() * kick();
        if (bodies_[i].turns) steps_[i].about += kick();
      }
      move();
    }
  }

 private:
  /// A force with its torque, or a translation with its rotation.
  struct Screw {
    Vector3 along = uniform_vector(0), about = uniform_vector(0);
  };

  /// The contact force on a body from another body or a wall. It is a mean over the body's points,
  /// weighted by depth^2, so that a flat contact is no stiffer than a pointed one.
  struct Push {
    Index other = -1;
    Vector3 other_centroid = uniform_vector(0);
    Screw force = {};  // about the pushed body's centroid
    double weight = 0, depth = 0;
  };

  /// The deepest overlap of two bodies, and the sum of the squares of all overlaps.
  struct Overlaps {
    double deepest = 0, energy = 0;
  };

  double scale_of(const PlacedSolid& body) const { return body.moves ? scale_ : 1; }

  /// `distance` is the signed distance from the obstacle, with its gradient.
  template <std::invocable<const Vector3&> Distance>
  Push push_on(const PlacedSolid& body, double range, const Distance& distance) const {
    Push push;
    const double scale = scale_of(body);
    for (const Solid::Patch& patch : body.solid->patches()) {
      if (distance(scale * (body.turn * patch.center)).value > range + 1.05 * scale * patch.radius)
        continue;
      for (Index i = 0; i < patch.points.rows(); ++i) {
        const Vector3 arm = scale * (body.turn * at(patch.points, i));
        const auto [value, gradient] = distance(arm);
        const double depth = range - value;
        if (depth <= 0) continue;
        const Vector3 force = depth * depth * depth * gradient;
        push.force.along += force;
        push.force.about += cross(arm, force);
        push.weight += depth * depth;
        push.depth = std::max(push.depth, depth);
      }
    }
    return push;
  }

  std::vector<Push> pushes_on(Index i, const PeriodicBalls& balls, double range) const {
    const PlacedSolid& body = bodies_[i];
    std::vector<Push> pushes;
    for (const PeriodicImage& image :
         balls.within(body.centroid, scale_of(body) * body.solid->bounding_radius() + range)) {
      const PlacedSolid& other = bodies_[image.index];
      if (image.is_original_of(i) || !(body.moves || other.moves)) continue;
      const Vector3 offset = other.centroid + image.shift - body.centroid;
      const double scale = scale_of(other);
      const Matrix3 back = transposed(other.turn);
      Push push = push_on(body, range, [&](const Vector3& arm) {
        const auto [value, gradient] = other.solid->distance(back * (arm - offset) / scale);
        return Solid::Distance{scale * value, other.turn * gradient};
      });
      // Bodies seeded through each other get opposing forces: separate their centroids.
      if (scale_ == first_scale && push.depth > range && offset.norm() > 0)
        push.force = {-push.weight * push.depth * unit(offset)};
      push.other = image.index;
      push.other_centroid = offset;
      if (push.weight > 0) pushes.push_back(push);
    }
    if (!body.moves || walls_ == nullptr) return pushes;
    const Push push = push_on(body, range, [&](const Vector3& arm) {
      const NearestWall wall = *walls_->nearest_wall(body.centroid + arm);
      return Solid::Distance{wall.distance, 2 * wall.normal};  // a wall does not yield
    });
    if (push.weight > 0) pushes.push_back(push);
    return pushes;
  }

  /// The range of the forces scales with the bodies. `deepest` is scaled back to their full size.
  Overlaps update_forces(double range) {
    const Index count = std::ssize(bodies_);
    Vectors centers(count, 3);
    Scalars radii(count);
    for (Index i = 0; i < count; ++i) {
      set_row(centers, i, bodies_[i].centroid);
      radii[i] = scale_of(bodies_[i]) * bodies_[i].solid->bounding_radius();
    }
    const PeriodicBalls balls(std::move(centers), std::move(radii), lattice_);
    std::vector<std::vector<Push>> pushes(count);
    parallel_tasks(count, [&](Index i) { pushes[i] = pushes_on(i, balls, scale_ * range); });
    forces_.assign(count, {});
    Overlaps overlaps;
    for (Index i = 0; i < count; ++i) {
      for (const Push& push : pushes[i]) {
        const Screw force{push.force.along / push.weight, push.force.about / push.weight};
        forces_[i].along += force.along;
        forces_[i].about += force.about;
        overlaps.deepest = std::max(overlaps.deepest, push.depth / scale_);
        overlaps.energy += push.depth * push.depth;
        if (push.other < 0) continue;
        forces_[push.other].along -= force.along;
        forces_[push.other].about -= force.about - cross(push.other_centroid, force.along);
      }
    }
    return overlaps;
  }

  /// One step of the heavy-ball method. No point moves by more than a tenth of its body's radius.
  void move() {
    for (std::size_t i = 0; i < bodies_.size(); ++i) {
      PlacedSolid& body = bodies_[i];
      if (!body.moves) continue;
      const Screw& force = forces_[i];
      Screw& step = steps_[i];
      const double radius = scale_ * body.solid->bounding_radius();
      // A body that feels no force, or that moves against it, soon loses its momentum.
      const double memory =
          dot(force.along, step.along) + dot(force.about, step.about) > 0 ? 0.95 : 0.5;
      step.along = memory * step.along + 0.1 * force.along;
      step.about = memory * step.about + (body.turns ? 0.15 / (radius * radius) : 0) * force.about;
      const double excess = (step.along.norm() / radius + step.about.norm()) / 0.1;
      if (excess > 1) step = {step.along / excess, step.about / excess};
      body.centroid += step.along;
      if (body.box)
        body.centroid = lower_corner(upper_corner(body.centroid, body.box->low), body.box->high);
      if (body.turns) body.turn = rotation_matrix(step.about) * body.turn;
    }
  }

  Lattice lattice_;
  const Domain* walls_;
  std::vector<PlacedSolid> bodies_;
  std::vector<Screw> steps_, forces_;
  double scale_ = first_scale;
};

}  // namespace pouflow::detail
