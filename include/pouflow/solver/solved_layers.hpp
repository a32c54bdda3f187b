#pragma once

#include <vector>

#include "pouflow/solver/flow_solution.hpp"

namespace pouflow::detail {

/// The single layer of a force on the fluid, which is per solid angle and at the nodes.
inline Layer single_layer_of(const SurfaceState& surface, const Geometry& nodes, Vectors force,
                             double viscosity) {
  const SchemeTables& scheme = surface.discretization->tables();
  return surface.layer_of(
      surface.discretization->on_host(scheme.rows, [&](ThreadTeam team, double* to) {
        scheme.single_layer(team, force.data(), nodes.area_normals().data(), viscosity, to);
      }));
}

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
      all[1].of_capsules[j] = surface.layer_of(solution.double_layer(j));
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
