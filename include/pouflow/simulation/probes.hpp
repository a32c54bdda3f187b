#pragma once

#include <vector>

#include "pouflow/simulation/motion.hpp"

// The fluid's velocity at any points.
namespace pouflow::detail {

inline constexpr double probe_clearance = 3;

/// With a viscosity ratio, the layers give lambda u inside, which is no use at lambda = 0. So the
/// flow inside is found from the velocity of the membrane alone, as a double layer that takes it.
inline Vectors interior_flow(const Context& context, const Pose& pose, const Vectors& velocity,
                             const Vectors& points) {
  const Team alone;
  const Crowd crowd({pose}, {0}, context.setup.numerics.scheme, alone,
                    [](const Pose&) { return 0.0; });
  const Interactions none(crowd, std::nullopt, false, {});
  Numerics numerics;
  numerics.tolerance = 1e-8;
  std::vector<History> history(1);
  const Vector3 mean = pose.grid->mean(velocity);
  const auto solution = Mobility(crowd, none, {0}, numerics, context.sum, Precision::full)
                            .solve({pose.grid->shifted(velocity, -mean)}, history);
  if (!solution) throw RunError("the solve for the flow inside a capsule did not converge");
  const Vectors density = solution->front() / (-8 * pi);
  Vicinity vicinity(pose, probe_clearance, false);
  vicinity.consider(points, 0);
  const Vectors flow =
      vicinity.flow(LayerKind::stresslets,
                    {pose.grid->at_nodes(density), pose.grid->at_targets(density)}, context.sum);
  Vectors result(points.rows(), 3);
  vicinity.for_each(
      [&](Index i, const Vicinity::Point& point) { result.row(point.row) = at(flow, i) + mean; });
  return result;
}

/// Adds the flow of this rank's layers; `heights` makes the points mirror points.
inline void add_layer_flow(const Context& context, const Crowd& crowd, LayerKind kind,
                           const std::vector<Layer>& layers, const Vectors& points,
                           const Scalars* heights, Vectors& flow) {
  const BallTree tree(points, Scalars::Zero(points.rows()));
  Vectors sum = context.sum({.sources = coarse_sources(crowd, kind, layers).view(),
                             .targets = points,
                             .heights = heights});
  // Next to a coarse source its term is huge, and taking it off again would leave its rounding.
  std::vector<Index> spoiled;
  Vectors accurate = Vectors::Zero(points.rows(), 3);
  std::vector<std::vector<Index>> taken(crowd.own());
  for (Index j = 0; j < crowd.own(); ++j) {
    if (layers[j].empty()) continue;
    Vicinity vicinity(crowd[j], probe_clearance, heights != nullptr);
    vicinity.consider(points, tree, heights);
    const Vectors near = vicinity.flow(kind, layers[j], context.sum);
    const Vectors coarse = vicinity.coarse_flow(kind, layers[j], context.sum);
    vicinity.for_each([&](Index i, const Vicinity::Point& point) {
      sum.row(point.row) -= coarse.row(i);
      accurate.row(point.row) += near.row(i);
      taken[j].push_back(point.row);
      if ((point.position - at(crowd[j].targets.positions, point.target)).norm() <
          3e-3 * crowd[j].reach) {
        spoiled.push_back(point.row);
      }
    });
    std::sort(taken[j].begin(), taken[j].end());
  }
  for (const Index row : spoiled) sum.row(row).setZero();
  std::sort(spoiled.begin(), spoiled.end());
  spoiled.erase(std::unique(spoiled.begin(), spoiled.end()), spoiled.end());
  for (Index j = 0; j < crowd.own() && !spoiled.empty(); ++j) {
    if (layers[j].empty()) continue;
    std::vector<Index> rows;
    std::set_difference(spoiled.begin(), spoiled.end(), taken[j].begin(), taken[j].end(),
                        std::back_inserter(rows));
    const Scalars some_heights = heights != nullptr ? gather(*heights, rows) : Scalars();
    sum(rows, Eigen::indexing::all) +=
        context.sum({.sources = crowd[j].coarse_sources(kind, layers[j].at_targets).view(),
                     .targets = gather(points, rows),
                     .heights = heights != nullptr ? &some_heights : nullptr});
  }
  flow += sum + accurate;
}

/// Every rank passes the same points, and gets all the values.
inline Vectors fluid_velocity(const Context& context, const std::vector<Body>& bodies,
                              const Motion& motion, const Vectors& points, const Vectors& ambient) {
  const Crowd& crowd = motion.crowd;
  std::vector<Layer> forces = motion.forces;
  std::vector<Layer> stresslets(crowd.own());
  Vectors inside = Vectors::Zero(points.rows(), 3);
  Scalars is_inside = Scalars::Zero(points.rows());
  const BallTree tree(points, Scalars::Zero(points.rows()));
  const Team& team = *context.team;
  const auto prepare = [&](Index j) {
    forces[j].at_targets = crowd[j].grid->nodes_to_targets(forces[j].at_nodes);
    const double ratio = bodies[j].capsule().viscosity_ratio;
    if (ratio == 1) return;
    stresslets[j] = Contrast(crowd[j], ratio, true).layer(motion.velocities[j]);
    Vicinity vicinity(crowd[j], probe_clearance, false);
    vicinity.consider(points, tree);
    std::vector<Index> rows;
    vicinity.for_each([&](Index, const Vicinity::Point& point) {
      if (point.foot.distance < 0) rows.push_back(point.row);
    });
    if (rows.empty()) return;
    inside(rows, Eigen::indexing::all) =
        interior_flow(context, crowd[j], motion.velocities[j], gather(points, rows));
    is_inside(rows).setOnes();
  };
  team.together<RunError>([&] {
    for (Index j = 0; j < crowd.own(); ++j) prepare(j);
  });
  Vectors flow = Vectors::Zero(points.rows(), 3);
  for (const auto& [kind, layers] :
       {std::pair{LayerKind::forces, &forces}, {LayerKind::stresslets, &stresslets}}) {
    add_layer_flow(context, crowd, kind, *layers, points, nullptr, flow);
    if (const auto wall = context.setup.fluid.wall) {
      const Mirrored image(points, *wall);
      add_layer_flow(context, crowd, kind, *layers, image.points, &image.heights, flow);
    }
  }
  const Scalars outside = 1 - team.total(is_inside).array();
  flow = team.total(flow) + ambient;
  return outside.asDiagonal() * flow + team.total(inside);
}

}  // namespace pouflow::detail
