#pragma once

#include <vector>

#include "pouflow/solver/flow_solution.hpp"

namespace pouflow::detail {

/// The single and the double layers of a solution. It is collective.
inline std::vector<Layers> solved_layers(const FlowProblem& problem, const CapsuleModels& models,
                                         const FlowSolution& solution) {
  std::vector<Layers> all{{LayerKind::single_layer, std::vector<Layer>(models.size())},
                          {LayerKind::double_layer, std::vector<Layer>(models.size())}};
  problem.communicator->collectively<RunError>([&] {
    for_each_capsule(std::ssize(models), [&](Index j) {
      const SurfaceState& surface = solution.capsules[j];
      const Geometry nodes = surface.nodes();
      all[0].of_capsules[j] =
          single_layer_of(surface, nodes, solution.force(j, models[j], nodes), problem.viscosity);
      all[1].of_capsules[j] = surface.layer_of(solution.solved.blocks[j].double_layer);
    });
  });
  return all;
}

/// What the capsules add to the drop of pressure along a duct, at a given flow rate. It is
/// collective.
inline double extra_pressure_drop(const FlowProblem& problem, const CapsuleModels& models,
                                  const FlowSolution& solution) {
  if (!problem.domain->confines()) return 0;
  const auto reflection =
      problem.domain->reflection(reflection_request(problem, models, solution.capsules));
  return problem.viscosity * reflection->pressure_drop(solved_layers(problem, models, solution));
}

}  // namespace pouflow::detail
