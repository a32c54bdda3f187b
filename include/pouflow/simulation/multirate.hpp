#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include "pouflow/simulation/capsule_setup.hpp"
#include "pouflow/simulation/stacking.hpp"
#include "pouflow/solver/flow_solution.hpp"
#include "pouflow/time/stepper.hpp"

// The flow of other capsules and of walls, as the stepper's slow term.
namespace pouflow::detail {

/// Close to contact the interactions are stiff, and cannot be extrapolated. It is collective.
inline bool is_near_contact(const Context& context, const CapsuleModels& models,
                            const FlowSolution& flow) {
  bool is_close = false;
  for (Index i = 0; i < std::ssize(models); ++i) {
    const CapsuleModel& model = models[i];
    const double film =
        thinnest_film(model.discretization->resolution(), model.is_rigid()) * model.radius;
    is_close = is_close || flow.contacts[i].gap < 1.1 * std::max(film, model.repulsion_range);
  }
  return context.communicator().any(is_close);
}

/// Takes a sample from the flow at the end of a step. `jump` is the part of the right-hand side
/// that the stepper has not seen: the error of the old extrapolation. It is collective.
inline void sample_interactions(const Context& context, const CapsuleModels& models,
                                const Stacking& stacking, const FlowSolution& flow,
                                const std::optional<State>& jump, double tolerance,
                                StepperState& stepper) {
  if (!context.problem.is_multirate || flow.is_extrapolated) return;
  // In a cloud no capsule is the worst for long, so the worst error does not add up.
  const auto excess = [&](const State& change) {
    const double worst = stacking.error_norm(change);
    return std::max(worst / 2.5, stacking.typical_error(change) / 0.7) / tolerance;
  };
  stepper.slow.add(stepper.time, flattened(stacked(flow.interactions, std::identity{})), excess);
  if (jump) {
    add_scaled(stepper.rhs, 1, *jump);
    const std::vector<double> shares = stepper.slow.sensitivity();
    for (std::size_t k = 0; k < std::min(shares.size(), stepper.trend.size()); ++k)
      add_scaled(stepper.trend[k], shares[k], *jump);
  }
  if (is_near_contact(context, models, flow)) stepper.slow = {};
}

}  // namespace pouflow::detail
