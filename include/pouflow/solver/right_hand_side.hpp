#pragma once

#include <string>
#include <utility>
#include <vector>

#include "pouflow/solver/interactions.hpp"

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

/// The right-hand side of each local capsule, as a state. If `of_others` is given, it gets the part
/// that is due to other surfaces. It is collective.
inline std::vector<Vectors> right_hand_side(const FlowProblem& problem, const CapsuleSet& capsules,
                                            const Interactions& interactions, Layers forces,
                                            const FlowField& ambient,
                                            std::vector<Vectors>* of_others) {
  std::vector<Layers> layers;
  layers.push_back(std::move(forces));
  std::vector<Vectors> flows = interactions.flows(std::move(layers), of_others);
  // On one thread, since a user's flow need not be safe on several.
  problem.communicator->collectively<FlowFailure>([&] {
    for (Index i = 0; i < capsules.local_count(); ++i) {
      const Vectors given = ambient(capsules[i].targets.positions);
      if (!all_finite(given)) throw FlowFailure("the ambient flow is NaN or infinite");
      add_scaled(flows[i], 1, given);
    }
  });
  for_each_capsule(capsules.local_count(), [&](Index i) {
    const Discretization& discretization = *capsules[i].discretization;
    flows[i] = discretization.from_targets(flows[i]);
    if (of_others != nullptr) (*of_others)[i] = discretization.from_targets((*of_others)[i]);
  });
  return flows;
}

}  // namespace pouflow::detail
