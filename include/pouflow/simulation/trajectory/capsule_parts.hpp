#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "pouflow/simulation/context.hpp"
#include "pouflow/simulation/state/records.hpp"
#include "pouflow/solver/capsule_batch.hpp"
#include "pouflow/time/any_integrator.hpp"

// Each of an integrator's vectors stacks all local capsules. To be saved, to move to another rank
// or to change its resolution, a capsule takes its own part of each vector.
namespace pouflow::detail {

/// Copies each local capsule's part of each of the integrator's vectors.
inline void copy_parts(const AnyIntegrator& from, const CapsuleBatch& batch,
                       std::vector<CapsuleState>& capsules) {
  const StepperState& memory = from.memory;
  const auto copy = [&](const State& whole, const auto& place_of) {
    std::vector<Vectors> parts = batch.split(whole);
    for (std::size_t i = 0; i < parts.size(); ++i)
      std::invoke(place_of, capsules[i]) = std::move(parts[i]);
  };
  copy(from.y, &CapsuleState::state);
  copy(memory.rhs, &CapsuleState::rhs);
  copy(memory.stiff_mode, &CapsuleState::stiff_mode);
  if (memory.defect.size() > 0) copy(memory.defect, &CapsuleState::defect);
  for (const State& term : memory.nordsieck)
    copy(term, [](CapsuleState& c) -> Vectors& { return c.nordsieck.emplace_back(); });
  for (const State& sample : memory.slow.samples)
    copy(sample, [](CapsuleState& c) -> Vectors& { return c.interactions.emplace_back(); });
}

/// The inverse of `copy_parts`, for all local capsules. Missing parts are zero. It is collective.
inline void join_parts(std::vector<CapsuleState> capsules, const Context& context,
                       AnyIntegrator& into) {
  StepperState& memory = into.memory;
  double most_terms = 0;
  for (const CapsuleState& capsule : capsules)
    most_terms = std::max(most_terms, static_cast<double>(capsule.nordsieck.size()));
  // A rank without capsules needs a Nordsieck array of the same length, to take the same steps.
  const auto terms = static_cast<std::size_t>(context.communicator().max(most_terms));
  SlowTerm& slow = memory.slow;
  if (!context.problem.is_multirate) slow = {};
  for (CapsuleState& capsule : capsules) {
    capsule.nordsieck.resize(terms);
    capsule.interactions.resize(slow.times.size());
  }
  const auto joined = [&](const auto& field_of) {
    const Vectors all = stacked(capsules, [&](const CapsuleState& capsule) {
      const Vectors& field = std::invoke(field_of, capsule);
      return field.rows() > 0 ? field : zeros(capsule.state.rows());
    });
    return State(flattened(all), context.problem.executor);
  };
  into.y = joined(&CapsuleState::state);
  memory.rhs = joined(&CapsuleState::rhs);
  memory.stiff_mode = joined(&CapsuleState::stiff_mode);
  memory.forget_nordsieck();
  for (std::size_t k = 0; k < terms; ++k)
    memory.nordsieck.push_back(joined([k](const CapsuleState& c) { return c.nordsieck[k]; }));
  if (terms > 0) memory.defect = joined(&CapsuleState::defect);
  slow.samples.clear();
  for (std::size_t k = 0; k < slow.times.size(); ++k)
    slow.samples.push_back(joined([k](const CapsuleState& c) { return c.interactions[k]; }));
}

/// Resamples all of a capsule's parts at another resolution.
inline void carry_over(CapsuleState& capsule, const Discretization& from,
                       const Discretization& to) {
  for (Vectors* field : {&capsule.state, &capsule.rhs, &capsule.stiff_mode, &capsule.defect}) {
    if (field->rows() > 0) *field = to.carried(*field, from);
  }
  for (Vectors& term : capsule.nordsieck) term = to.carried(term, from);
  for (Vectors& sample : capsule.interactions) sample = to.carried(sample, from);
  capsule.history = {};
}

}  // namespace pouflow::detail
