#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pouflow/solver/contact.hpp"
#include "pouflow/solver/linear_solve.hpp"
#include "pouflow/solver/right_hand_side.hpp"

namespace pouflow::detail {

/// The flow for one set of shapes. Each list has an item for each local capsule.
struct FlowSolution {
  CapsuleSet capsules;
  std::vector<SurfaceForce> forces;
  /// The fluid's on each surface, as states.
  std::vector<Vectors> velocities;
  std::vector<Contact> contacts;
};

/// Takes in every capsule that needs a near-singular quadrature of a surface, or may be repelled.
inline CapsuleSet::Halo interaction_halo(const FlowProblem& problem, const CapsuleModels& models) {
  double longest = 0;
  for (const CapsuleModel& model : models) longest = std::max(longest, model.repulsion_range);
  return [range = problem.communicator->max(longest)](const SurfaceState& surface) {
    return std::max(Interactions::near_distance(surface), range);
  };
}

/// One evaluation, from shapes to velocities. It is collective, and may throw a FlowFailure.
inline FlowSolution solve_flow(const FlowProblem& problem, const CapsuleModels& models,
                               const std::vector<Vectors>& states, const FlowField& ambient,
                               std::vector<SolutionHistory>& histories) {
  CapsuleSet capsules(problem, models, states, interaction_halo(problem, models));
  const Interactions interactions(problem, models, capsules);
  auto forces = surface_forces(problem, models, capsules);
  auto rhs = right_hand_side(problem, capsules, interactions, forces, ambient);
  auto velocities =
      solve_for_velocities(problem, models, capsules, interactions, std::move(rhs), histories);
  auto contacts = find_contacts(*problem.domain, models, capsules, interactions);
  return {std::move(capsules), std::move(forces), std::move(velocities), std::move(contacts)};
}

}  // namespace pouflow::detail
