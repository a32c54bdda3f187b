#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/simulation/motion.hpp"

// From the fluid's velocity to the rate of change of a state.
namespace pouflow::detail {

/// What is near one capsule's targets.
struct Contact {
  /// The repulsion's velocity at the targets; empty if it does not act.
  Vectors push;
  /// Says what it has crossed, if anything.
  std::string crossing;
};

inline std::vector<Contact> contacts(const Context& context, const std::vector<Body>& bodies,
                                     const Motion& motion) {
  std::vector<Contact> result(bodies.size());
  const auto repel = [&](Index i, Index target, double gap, const Vector3& away) {
    const double range = motion.repulsion_ranges[i];
    if (gap >= range || range == 0) return;
    Vectors& push = result[i].push;
    if (push.rows() == 0) push.setZero(motion.crowd[i].targets.size(), 3);
    push.row(target) +=
        bodies[i].speed() * std::pow(range / std::max(gap, 0.02 * range) - 1, 2) * away;
  };
  motion.interactions.for_each_contact([&](Index i, Index target, Index other, const Foot& foot) {
    repel(i, target, foot.distance, foot.normal);
    if (foot.distance > 0) return;
    result[i].crossing =
        text("capsules ", motion.crowd.number(i), " and ", motion.crowd.number(other), " cross");
  });
  if (const auto wall = context.setup.fluid.wall) {
    for (Index i = 0; i < motion.crowd.own(); ++i) {
      const Vectors& points = motion.crowd[i].targets.positions;
      for (Index target = 0; target < points.rows(); ++target) {
        const double height = points(target, wall_axis) - *wall;
        repel(i, target, height, Vector3::Unit(wall_axis));
        if (height <= 0)
          result[i].crossing = text("capsule ", motion.crowd.number(i), " crosses the wall");
      }
    }
  }
  return result;
}

/// The velocity of the centroid.
inline Vector3 drift(const Pose& pose, const Vectors& at_targets) {
  // The mean flow carries the centroid exactly, and taking it off first keeps errors small.
  const Vector3 mean = at_targets.transpose() * pose.targets.weights / pose.targets.weights.sum();
  const Scalars outflow = (at_targets.rowwise() - mean.transpose())
                              .cwiseProduct(pose.normals)
                              .rowwise()
                              .sum()
                              .cwiseProduct(pose.area_weights());
  return mean + (pose.targets.positions.rowwise() - pose.center.transpose()).transpose() * outflow /
                    pose.volume();
}

inline Vectors rate_of_change(const Numerics& numerics, const Body& body, const Pose& pose,
                              Vectors velocity, const Contact& contact) {
  const Discretization& grid = *pose.grid;
  if (body.is_drop()) {
    // Following the fluid along a drop would shear its grid without end.
    const Vectors u = grid.at_targets(velocity);
    const Vector3 mean = drift(pose, u);
    const Scalars normal =
        (u.rowwise() - mean.transpose()).cwiseProduct(pose.normals).rowwise().sum();
    velocity = grid.shifted(grid.from_targets(normal.asDiagonal() * pose.normals), mean);
  }
  if (contact.push.rows() > 0) velocity += grid.from_targets(contact.push);
  // Aliasing makes the highest degrees grow slowly on a membrane that is at rest, such as that of a
  // tumbling red cell. This damps them at a fraction of their own elastic rate.
  const int degree = grid.recipe().degree;
  for (Index l = 2; l <= degree; ++l) {
    const double rate =
        0.3 * degree * body.speed() / body.radius() * std::pow(static_cast<double>(l) / degree, 8);
    velocity.middleRows(l * l, 2 * l + 1) -= rate * pose.state.middleRows(l * l, 2 * l + 1);
  }
  if (numerics.conserve_volume && grid.is_spectral()) {
    // The least change that leaves only the flux which restores the starting volume.
    const Vectors growth = grid.from_targets(pose.areas.asDiagonal() * pose.normals);
    const double wanted = (body.volume() - pose.volume()) * body.speed() / body.radius() / (4 * pi);
    const double actual = flat(growth).dot(flat(grid.shifted(velocity, -grid.mean(velocity))));
    velocity += (wanted - actual) / growth.squaredNorm() * growth;
  }
  return velocity;
}

}  // namespace pouflow::detail
