#pragma once

#include <string>
#include <utility>
#include <vector>

#include "pouflow/solver/interactions.hpp"
#include "pouflow/solver/projection_work.hpp"

// The known side of the boundary integral equation: the ambient flow, and the forces' single layer.
namespace pouflow::detail {

/// The single layer of a force on the fluid, which is per solid angle and at the nodes.
inline Layer single_layer_of(const SurfaceState& surface, const Geometry& nodes, Vectors force,
                             double viscosity) {
  surface.discretization->remove_pressure(nodes, force);
  return surface.layer_of(
      scaled(1 / (8 * pi * viscosity), surface.discretization->from_nodes(force)));
}

/// The single layers of the forces that depend on the shapes alone. While the nodes are at hand,
/// this also puts each surface's `folded_share` into `folded`. It is collective.
inline Layers explicit_layers(const FlowProblem& problem, const CapsuleModels& models,
                              const CapsuleSet& capsules, const Instant& now,
                              std::vector<double>& folded) {
  std::vector<Layer> layers(models.size());
  for_each_capsule(capsules.local_count(), [&](Index i) {
    const Geometry nodes = capsules[i].nodes();
    folded[i] = folded_share(nodes);
    layers[i] = single_layer_of(capsules[i], nodes, models[i].force(nodes, capsules[i].center, now),
                                problem.viscosity);
  });
  problem.communicator->collectively<FlowFailure>([&] {
    for (Index i = 0; i < capsules.local_count(); ++i) {
      if (all_finite(layers[i].density)) continue;
      throw FlowFailure(
          text("the membrane force of capsule ", capsules.number(i), " is NaN or infinite"));
    }
  });
  return {LayerKind::single_layer, std::move(layers)};
}

/// The right-hand sides of the local capsules, as stacked states. `given` may have a further flow
/// for each. If `of_others` is given, it gets the part that is due to other surfaces. It is
/// collective.
inline Array<double> right_hand_side(const FlowProblem& problem, const Interactions& interactions,
                                     const LayerBatch& forces, const FlowField& ambient,
                                     const std::optional<std::vector<Vectors>>& given,
                                     std::vector<Vectors>* of_others) {
  const SurfaceBatch& surfaces = interactions.surfaces();
  const Executor& executor = surfaces.executor();
  const FlowOperator flow_of_forces = interactions.flow_of(forces);
  const TargetFlow flow = flow_of_forces();
  Vectors undisturbed(surfaces.local_targets(), 3);
  // On one thread, since a user's flow need not be safe on several.
  problem.communicator->collectively<FlowFailure>([&] {
    for (Index i = 0; i < surfaces.local_count(); ++i) {
      const Vectors own = ambient(surfaces[i].targets.positions);
      if (!all_finite(own)) throw FlowFailure("the ambient flow is NaN or infinite");
      surfaces.targets().put(own, i, undisturbed);
    }
  });
  Arena arena(executor);
  const Vectors added = given ? stacked(*given, std::identity{}) : Vectors();
  Array<double> total = executor.array(3 * surfaces.local_rows());
  const Array<double> others = executor.array(of_others != nullptr ? total.size() : 0);
  const ProjectFlows stage{surfaces.views(),    flow,         arena.borrow(undisturbed),
                           arena.borrow(added), total.data(), others.data()};
  arena.send();
  surfaces.run(stage);
  if (of_others != nullptr) *of_others = surfaces.download(others);
  return total;
}

}  // namespace pouflow::detail
