#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/body.hpp"
#include "pouflow/simulation/mobility.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow::detail {

/// What every part of a simulation reads.
struct Context {
  Setup setup;
  Summation sum;
  std::shared_ptr<const Team> team;

  /// Single precision has a noise of 2e-7, which the step control must not see.
  Precision precision() const {
    return setup.numerics.tolerance >= 9e-7 ? Precision::single : Precision::full;
  }

  bool has_contrast() const {
    return std::any_of(setup.capsules.begin(), setup.capsules.end(),
                       [](const Capsule& capsule) { return capsule.viscosity_ratio != 1; });
  }

  bool is_flowing(double time) const { return is_before(time, setup.fluid.flow_stop_time); }

  Vectors ambient(const Vectors& points, double time) const {
    return sample([&](const Vector3& x) { return setup.fluid.flow(x, time); }, points);
  }
};

template <std::invocable<const Pose&> Depth>
Crowd crowd_of(const Context& context, const std::vector<Body>& bodies,
               const std::vector<Vectors>& states, const Depth& depth) {
  std::vector<Pose> poses(bodies.size());
  std::vector<Index> numbers(bodies.size());
  for_each_capsule(std::ssize(bodies), [&](Index i) {
    poses[i] = Pose(bodies[i].grid(), states[i]);
    numbers[i] = bodies[i].number();
  });
  return {std::move(poses), std::move(numbers), context.setup.numerics.scheme, *context.team,
          depth};
}

/// One evaluation of the forces and velocities of this rank's capsules.
struct Motion {
  std::vector<double> repulsion_ranges;
  Crowd crowd;
  Interactions interactions;
  /// Over 8 pi mu. Their values at the targets are there only if there are interactions.
  std::vector<Layer> forces;
  /// The pressure that was taken off each force. It makes no flow, but it would make error.
  std::vector<double> pressures;
  /// The fluid's, held like states.
  std::vector<Vectors> velocities;
  /// Why there are no velocities, if there are none. It is the same on all ranks.
  std::string trouble;

  Motion(const Context& context, const std::vector<Body>& bodies,
         const std::vector<Vectors>& states, double time, bool flowing,
         std::vector<History>& histories)
      : repulsion_ranges(ranges_of(context, bodies)),
        crowd(crowd_of(context, bodies, states,
                       [range = context.team->largest(repulsion_ranges)](const Pose& pose) {
                         return std::max(Vicinity::depth(pose, Interactions::clearance), range);
                       })),
        interactions(crowd, context.setup.fluid.wall, context.setup.size() > 1, repulsion_ranges),
        forces(bodies.size()),
        pressures(bodies.size()),
        velocities(bodies.size()) {
    for_each_capsule(crowd.own(), [&](Index i) {
      const Pose& pose = crowd[i];
      Layer& force = forces[i];
      const double viscosity = context.setup.fluid.viscosity;
      const Vectors load = bodies[i].force(pose);
      const Vectors normals = pose.nodes.area_normals();
      if (pose.grid->is_spectral()) {
        const Vectors weighted = pose.grid->cover().weights().asDiagonal() * normals;
        pressures[i] = flat(weighted).dot(flat(load)) / flat(weighted).dot(flat(normals));
      }
      force.at_nodes = (load - pressures[i] * normals) / (8 * pi * viscosity);
      if (interactions.any()) force.at_targets = pose.grid->nodes_to_targets(force.at_nodes);
      velocities[i] = pose.own_flow(
          pose.refined_sources(LayerKind::forces, force.at_nodes, pose.grid->sources()).view(),
          nullptr, context.sum, context.precision());
    });
    std::string fault;
    for (Index i = 0; i < crowd.own(); ++i) {
      if (!velocities[i].allFinite()) {
        fault = text("the membrane force of capsule ", crowd.number(i), " is NaN or infinite");
      }
      // On one thread, since a user's flow need not be safe on several.
      if (flowing) velocities[i] += context.ambient(crowd[i].targets.positions, time);
      if (fault.empty() && !velocities[i].allFinite())
        fault = "the ambient flow is NaN or infinite";
    }
    trouble = context.team->first_message(fault);
    if (!trouble.empty()) return;
    interactions.add_flow(LayerKind::forces, forces, context.sum, velocities);
    for_each_capsule(crowd.own(),
                     [&](Index i) { velocities[i] = crowd[i].grid->from_targets(velocities[i]); });
    if (context.has_contrast()) solve(context, bodies, histories);
  }

  /// The whole force on the fluid, per solid angle, at the nodes.
  Vectors force(Index i, double viscosity) const {
    return 8 * pi * viscosity * forces[i].at_nodes + pressures[i] * crowd[i].nodes.area_normals();
  }

  // The interactions point into the crowd.
  Motion(const Motion&) = delete;
  Motion& operator=(const Motion&) = delete;

 private:
  static std::vector<double> ranges_of(const Context& context, const std::vector<Body>& bodies) {
    std::vector<double> ranges(bodies.size());
    for (std::size_t i = 0; i < ranges.size(); ++i)
      ranges[i] = bodies[i].repulsion_range(context.setup.numerics);
    return ranges;
  }

  void solve(const Context& context, const std::vector<Body>& bodies,
             std::vector<History>& histories) {
    std::vector<double> ratios(bodies.size());
    for (Index i = 0; i < crowd.own(); ++i) ratios[i] = bodies[i].capsule().viscosity_ratio;
    const Numerics& numerics = context.setup.numerics;
    auto solution =
        Mobility(crowd, interactions, ratios, numerics, context.sum, context.precision())
            .solve(velocities, histories);
    if (solution) {
      velocities = std::move(*solution);
    } else {
      trouble = text("the solve for the viscosity ratio did not converge in max_iterations = ",
                     numerics.max_iterations);
    }
  }
};

}  // namespace pouflow::detail
