#pragma once

#include <memory>
#include <optional>

#include "pouflow/solver/device/device_interactions.hpp"
#include "pouflow/solver/flow_solution.hpp"
#include "pouflow/solver/host_interactions.hpp"

namespace pouflow::detail {

/// All that changes from one evaluation to the next, beside the shapes.
struct Conditions {
  Instant now;
  AmbientFlowNow ambient;
  Lattice lattice;
  /// The rate at which areas follow their constraints.
  double constraint_rate = 0;
  /// In a multirate problem, these may stand for the flow of the other capsules and the walls.
  std::optional<State> interactions = {};
};

/// A halo that includes every capsule that needs near-singular quadrature, or may be repelled.
inline CapsuleSet::Halo interaction_halo(const FlowProblem& problem, const CapsuleModels& models) {
  double longest = 0;
  for (const CapsuleModel& model : models) longest = std::max(longest, model.repulsion_range);
  return [range = problem.communicator->max(longest),
          clearance = problem.options.clearance](const SurfaceState& surface) {
    return std::max(NearSingularQuadrature::near_distance(surface, clearance), range);
  };
}

inline std::unique_ptr<const Interactions> plan_interactions(const FlowProblem& problem,
                                                             const CapsuleBatch& batch,
                                                             const CapsuleSet& capsules,
                                                             bool alone) {
  if (batch.executor().device() != nullptr)
    return std::make_unique<DeviceInteractions>(problem, batch, capsules, alone);
  return std::make_unique<HostInteractions>(problem, batch.models(), capsules, alone);
}

/// The velocities and the implicit stresses, from the right-hand sides. It is collective.
inline LinearSolution solve_blocks(const FlowProblem& problem, const CapsuleBatch& batch,
                                   const SurfaceBatch& surfaces, const Interactions& interactions,
                                   const State& rhs, const State& imposed, double constraint_rate,
                                   PastSolves& past) {
  if (!problem.iterates()) return {rhs};
  const BlockSystem system(batch, surfaces);
  const LayerBatch layers = system.layers(problem.has_implicit_forces, problem.has_double_layers);
  if (auto solution =
          system.solve(rhs, imposed, {problem.viscosity, constraint_rate, problem.options.deflate},
                       layers, interactions.flow_of(layers), problem.options, past))
    return std::move(*solution);
  throw FlowFailure(
      text("the solve for the ",
           problem.has_implicit_forces ? "membrane's tension and viscosity" : "viscosity ratio",
           " did not converge in max_iterations = ", problem.options.max_iterations));
}

/// One evaluation, from shapes to velocities. It is collective, and may throw a FlowFailure.
inline FlowSolution solve_flow(const FlowProblem& problem,
                               const std::shared_ptr<const CapsuleBatch>& batch,
                               const State& shapes, const Conditions& conditions,
                               PastSolves& past) {
  const std::optional<State>& given = conditions.interactions;
  const CapsuleModels& models = batch->models();
  CapsuleSet capsules(problem, models, batch->layout(), shapes.array(), conditions.lattice,
                      given ? nullptr : interaction_halo(problem, models));
  const SurfaceBatch& surfaces = capsules.batch();
  const auto interactions = plan_interactions(problem, *batch, capsules, given.has_value());
  Contacts contacts(*problem.domain, *batch, surfaces, interactions->touches());
  const Array<double> folded = batch->executor().array(batch->size());
  const LayerBatch forces = explicit_layers(problem, *batch, capsules, conditions.now, folded);
  Ambient ambient(problem, *batch, capsules, conditions.ambient);
  const State of_others = problem.is_multirate && !given ? batch->blank() : State();
  State rhs = right_hand_side(*batch, surfaces, interactions->flow_of(forces), ambient, of_others);
  if (given) add_scaled(rhs, 1, *given);
  LinearSolution solved = solve_blocks(problem, *batch, surfaces, *interactions, rhs,
                                       contacts.imposed(), conditions.constraint_rate, past);
  return {batch,
          shapes,
          std::move(capsules),
          conditions.now,
          std::move(ambient),
          std::move(contacts),
          std::move(solved),
          folded,
          of_others,
          given.has_value(),
          interactions->shortfall()};
}

}  // namespace pouflow::detail
