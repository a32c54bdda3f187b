#pragma once

#include <memory>
#include <utility>

#include "pouflow/simulation/discretization.hpp"

namespace pouflow::detail {

/// The density of a layer potential, with all constant factors in it: a force per solid angle,
/// or the velocity of a double layer. A capsule without such a layer has an empty one.
struct Layer {
  Vectors at_nodes, at_targets;

  bool empty() const { return at_nodes.rows() == 0; }

  template <Archive A>
  void fields(A& a) {
    a(at_nodes, at_targets);
  }
};

enum class LayerKind { forces, stresslets };

/// A capsule's surface at one instant, without its material.
struct Pose {
  std::shared_ptr<const Discretization> grid;
  Vectors state;
  Geometry nodes;
  Samples targets;
  Vectors normals;  // at the targets
  Scalars areas;    // at the targets, per solid angle
  Scalars stretches;
  Vector3 center;
  double reach = 0;  // of a sphere about the centre that holds the surface

  Pose() = default;

  Pose(std::shared_ptr<const Discretization> discretization, Vectors shape)
      : grid(std::move(discretization)),
        state(std::move(shape)),
        nodes(grid->geometry(grid->at_nodes(state))),
        targets(grid->targets(state, nodes)),
        normals(targets.size(), 3),
        areas(targets.size()),
        stretches(targets.size()),
        center(grid->mean(state)) {
    parallel_for(targets.size(), [&](Index i) {
      const Frame frame = targets.frame(i);
      normals.row(i) = frame.normal;
      areas[i] = frame.area;
      stretches[i] = frame.stretches()[1];
    });
    reach =
        1.02 *
        std::sqrt(
            (targets.positions.rowwise() - center.transpose()).rowwise().squaredNorm().maxCoeff());
  }

  Scalars area_weights() const { return areas.cwiseProduct(targets.weights); }

  double flux(const Vectors& at_targets) const {
    return at_targets.cwiseProduct(normals).rowwise().sum().dot(area_weights());
  }

  double volume() const { return flux(targets.positions.rowwise() - center.transpose()) / 3; }

  /// The targets, for plain sums. Charts that share a node hold copies of it, which drift a little
  /// apart. A plain kernel skips a coincident pair, but between such copies it would be huge.
  Vectors far_points() const {
    Vectors points = targets.positions;
    for (const auto& [copy, original] : grid->shared_targets())
      points.row(copy) = points.row(original);
    return points;
  }

  /// A layer on the rule of the targets, which serves far from the surface.
  SourceSet coarse_sources(LayerKind kind, const Vectors& at_targets) const {
    if (kind == LayerKind::forces) {
      return {far_points(), targets.weights.asDiagonal() * at_targets};
    }
    return {far_points(), at_targets, area_weights().asDiagonal() * normals};
  }

  SourceSet refined_sources(LayerKind kind, const Vectors& at_nodes, const Refinement& rule) const {
    if (kind == LayerKind::forces) return {rule.values(nodes.positions), rule.weighted(at_nodes)};
    return {rule.values(nodes.positions), rule.values(at_nodes),
            rule.weighted(nodes.area_normals())};
  }

  /// A layer's flow at the targets. For stresslets, with their density there subtracted, it is the
  /// limit from outside.
  Vectors own_flow(const Sources& refined, const Vectors* subtracted, const Summation& sum,
                   Precision precision) const {
    const Scalars deltas =
        regularization_widths(grid->recipe().layers, grid->sources(), nodes, stretches);
    return sum({.sources = refined,
                .targets = targets.positions,
                .widths = &deltas,
                .subtracted = subtracted,
                .smoothing = grid->recipe().layers.smoothing,
                .precision = precision});
  }
};

/// Runs a task for each capsule: side by side if there are enough to fill the threads evenly,
/// and otherwise in turn, each with all threads.
template <std::invocable<Index> Task>
void for_each_capsule(Index count, const Task& task) {
  const Index threads = thread_count();
  if (count >= 4 * threads) {
    parallel_tasks(count, task);
  } else {
    for (Index i = 0; i < count; ++i) task(i);
  }
}

}  // namespace pouflow::detail
