#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/solver/contact/contact.hpp"
#include "pouflow/solver/linear/linear_solve.hpp"
#include "pouflow/solver/right_hand_side.hpp"

namespace pouflow::detail {

/// The flow for one set of shapes. Each list has an item for each local capsule.
struct FlowSolution {
  CapsuleSet capsules;
  Instant now;
  std::vector<Contact> contacts;
  LinearSolution solved;
  std::vector<double> folded_shares;
  /// In a multirate problem, the flow of the other capsules and the walls, as states.
  std::vector<Vectors> interactions;
  /// Whether the interactions were extrapolated. The contacts between capsules are then unknown.
  bool is_extrapolated = false;
  /// Why the walls may miss their tolerance; empty if they should not.
  std::string wall_shortfall = {};

  /// The fluid's velocity on local capsule i, as a state.
  const Vectors& velocity(Index i) const { return solved.blocks[i].velocity; }

  /// A capsule's whole force on the fluid, per solid angle, at the nodes.
  Vectors force(Index i, const CapsuleModel& model, const Geometry& nodes) const {
    Vectors result = model.force(nodes, capsules[i].center, now);
    const Vectors& implicit = solved.blocks[i].force;
    if (implicit.rows() > 0) add_scaled(result, 1, capsules[i].discretization->at_nodes(implicit));
    return result;
  }

  /// The tension of a capsule's area constraint, at the nodes; empty if it has none.
  Scalars tension(Index i) const {
    const Vectors& series = solved.blocks[i].tension;
    return series.rows() > 0 ? column(capsules[i].discretization->at_nodes(series), 0) : Scalars();
  }
};

/// All that changes from one evaluation to the next, beside the shapes.
struct Conditions {
  Instant now;
  FlowField ambient;
  Lattice lattice;
  /// The rate at which areas follow their constraints.
  double constraint_rate = 0;
  /// In a multirate problem, these may stand for the flow of the other capsules and the walls.
  std::optional<std::vector<Vectors>> interactions = {};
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

/// One evaluation, from shapes to velocities. It is collective, and may throw a FlowFailure.
inline FlowSolution solve_flow(const FlowProblem& problem, const CapsuleModels& models,
                               const std::vector<Vectors>& states, const Conditions& conditions,
                               PastSolves& past) {
  const auto& given = conditions.interactions;
  CapsuleSet capsules(problem, models, states, conditions.lattice,
                      given ? nullptr : interaction_halo(problem, models));
  const Interactions interactions(problem, models, capsules, given.has_value());
  auto contacts =
      find_contacts(*problem.domain, models, capsules, interactions, conditions.ambient);
  std::vector<double> folded(models.size());
  const LayerBatch forces(interactions.surfaces(), std::vector(models.size(), true), std::nullopt);
  forces.upload({explicit_layers(problem, models, capsules, conditions.now, folded)}, 0);
  std::vector<Vectors> of_others;
  const Array<double> rhs =
      right_hand_side(problem, interactions, forces, conditions.ambient, given,
                      problem.is_multirate && !given ? &of_others : nullptr);
  auto solved =
      solve_blocks(problem, models, interactions, contacts, conditions.constraint_rate, rhs, past);
  return {std::move(capsules), conditions.now,       std::move(contacts), std::move(solved),
          std::move(folded),   std::move(of_others), given.has_value(),   interactions.shortfall()};
}

}  // namespace pouflow::detail
