#pragma once

#include <vector>

#include "pouflow/solver/kinematics.hpp"
#include "pouflow/solver/linear/block_system.hpp"

namespace pouflow::detail {

/// The layout of the local capsules' unknowns, in rows of three.
inline RowBlocks unknown_rows(const CapsuleModels& models) {
  RowBlocks rows;
  for (const CapsuleModel& model : models) {
    rows.append(model.start.rows() +
                ImplicitStress::unknowns(*model.discretization, *model.membrane) / 3);
  }
  return rows;
}

/// The velocities and the implicit stresses, from the stacked right-hand sides. It is collective.
inline LinearSolution solve_blocks(const FlowProblem& problem, const CapsuleModels& models,
                                   const Interactions& interactions,
                                   const std::vector<Contact>& contacts, double constraint_rate,
                                   const Array<double>& rhs, PastSolves& past) {
  const SurfaceBatch& surfaces = interactions.surfaces();
  if (!problem.iterates()) {
    LinearSolution known;
    for (Vectors& velocity : surfaces.download(rhs)) known.blocks.push_back({std::move(velocity)});
    return known;
  }
  std::vector<BlockPhysics> physics(models.size());
  for_each_capsule(surfaces.local_count(), [&](Index i) {
    const CapsuleModel& model = models[i];
    physics[i] = {model.viscosity_ratio, problem.options.deflate, nullptr, problem.viscosity,
                  constraint_rate};
    if (!model.membrane->is_implicit()) return;
    physics[i].membrane = model.membrane.get();
    physics[i].imposed = imposed_motion(model, surfaces[i], contacts[i]);
  });
  const BlockSystem system(surfaces, physics, *problem.communicator);
  const LayerBatch layers = system.layers(problem.has_implicit_forces, problem.has_double_layers);
  if (auto solution =
          system.solve(rhs, layers, interactions.flow_of(layers), problem.options, past))
    return std::move(*solution);
  throw FlowFailure(
      text("the solve for the ",
           problem.has_implicit_forces ? "membrane's tension and viscosity" : "viscosity ratio",
           " did not converge in max_iterations = ", problem.options.max_iterations));
}

}  // namespace pouflow::detail
