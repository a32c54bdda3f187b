#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "pouflow/solver/kinematics.hpp"
#include "pouflow/solver/linear/block_system.hpp"
#include "pouflow/solver/linear/membrane_block.hpp"
#include "pouflow/solver/linear/rigid_block.hpp"

namespace pouflow::detail {

/// The one place that chooses a capsule's block.
inline std::unique_ptr<const Block> make_block(const FlowProblem& problem,
                                               const CapsuleModel& model,
                                               const SurfaceState& surface, const Contact& contact,
                                               double constraint_rate) {
  if (model.is_rigid()) return std::make_unique<RigidBlock>(surface);
  if (model.membrane->is_implicit()) {
    return std::make_unique<MembraneBlock>(surface, model, problem, constraint_rate,
                                           imposed_motion(model, surface, contact));
  }
  if (model.viscosity_ratio == 1) return std::make_unique<Block>(surface);
  return std::make_unique<DoubleLayerBlock>(surface, model.viscosity_ratio,
                                            problem.options.deflate);
}

/// The velocities and the implicit stresses, from the right-hand sides. It is collective.
inline LinearSolution solve_blocks(const FlowProblem& problem, const CapsuleModels& models,
                                   const CapsuleSet& capsules, const Interactions& interactions,
                                   const std::vector<Contact>& contacts, double constraint_rate,
                                   std::vector<Vectors> rhs,
                                   std::vector<SolutionHistory>& histories) {
  BlockCoupling coupling{
      [&](std::vector<Layers> layers) { return interactions.flows(std::move(layers)); }};
  if (problem.has_implicit_forces) coupling.kinds.push_back(LayerKind::single_layer);
  if (problem.has_double_layers) coupling.kinds.push_back(LayerKind::double_layer);
  if (coupling.kinds.empty()) {
    LinearSolution known;
    for (Vectors& velocity : rhs) known.blocks.push_back({std::move(velocity)});
    return known;
  }
  BlockSystem::Blocks blocks(models.size());
  for_each_capsule(capsules.local_count(), [&](Index i) {
    blocks[i] = make_block(problem, models[i], capsules[i], contacts[i], constraint_rate);
  });
  BlockSystem system(std::move(blocks), rhs, std::move(coupling), *problem.communicator);
  if (auto solution = system.solve(problem.options, histories)) return std::move(*solution);
  throw FlowFailure(
      text("the solve for the ",
           problem.has_implicit_forces ? "membrane's tension and viscosity" : "viscosity ratio",
           " did not converge in max_iterations = ", problem.options.max_iterations));
}

}  // namespace pouflow::detail
