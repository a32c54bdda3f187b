#pragma once

#include <optional>
#include <vector>

#include "pouflow/runtime/executor/summary.hpp"
#include "pouflow/solver/capsule_batch.hpp"
#include "pouflow/solver/interactions.hpp"
#include "pouflow/solver/stages/forces.hpp"

// The known side of the boundary integral equation: the ambient flow, and the forces' single layer.
namespace pouflow::detail {

/// The single layers of the forces that depend on the shapes alone. While the nodes are at hand,
/// this also puts each surface's `folded_share` into `folded`. It is collective.
inline LayerBatch explicit_layers(const FlowProblem& problem, const CapsuleBatch& batch,
                                  const CapsuleSet& capsules, const Instant& now,
                                  const Array<double>& folded) {
  const CapsuleModels& models = batch.models();
  std::vector<double> factors;
  std::vector<Index> users_laws;
  Index scratch_bytes = 0;
  for (Index i = 0; i < batch.size(); ++i) {
    models[i].append_load_factors(now, factors);
    if (batch.material(i).first_energy >= 0) users_laws.push_back(i);
    scratch_bytes =
        std::max(scratch_bytes, MakeForces::scratch_bytes(models[i].discretization->tables()));
  }
  std::vector<std::vector<StrainEnergy>> parts(users_laws.size());
  for_each_capsule(std::ssize(parts), [&](Index k) {
    parts[k] = models[users_laws[k]].membrane->energies(capsules[users_laws[k]].nodes());
  });
  std::vector<StrainEnergy> energies;
  for (const auto& part : parts) energies.insert(energies.end(), part.begin(), part.end());

  const Executor& executor = batch.executor();
  LayerBatch layers(capsules.batch(), std::vector(models.size(), true), std::nullopt);
  const Array<double> faults = executor.array(batch.size());
  capsules.batch().run(
      MakeForces{capsules.batch().views(), batch.materials(), executor.upload(factors).data(),
                 executor.upload(energies).data(), problem.viscosity,
                 layers.of(LayerKind::single_layer), folded.data(), faults.data()},
      scratch_bytes);
  const bool has_fault = summary_of(executor, faults).largest > 0;
  problem.communicator->collectively<FlowFailure>([&] {
    if (!has_fault) return;
    const Scalars all = executor.download<1>(faults);
    const Index first = std::max_element(all.data(), all.data() + all.size()) - all.data();
    throw FlowFailure(
        text("the membrane force of capsule ", capsules.number(first), " is NaN or infinite"));
  });
  return layers;
}

/// The ambient flow at one time.
struct AmbientFlowNow {
  FlowField field;
  /// The same flow, if it has a formula, or if it is a duct's flow of this mean speed.
  std::optional<FlowFormula> formula = {};
  std::optional<double> driven_speed = {};
};

/// The ambient flow of one evaluation, in the executor's memory.
class Ambient {
 public:
  /// The host evaluates a user's flow. That is collective.
  Ambient(const FlowProblem& problem, const CapsuleBatch& batch, const CapsuleSet& capsules,
          const AmbientFlowNow& now)
      : formula_(now.formula.value_or(FlowFormula{})),
        repeats_(capsules.lattice().repeats()),
        target_count_(capsules.batch().local_targets()) {
    if (now.formula) return;
    if (now.driven_speed && batch.executor().device() != nullptr) {
      values_ = problem.domain->device_driven_flow(capsules.batch(), *now.driven_speed);
      return;
    }
    const FlowField& flow = now.field;
    Vectors values = zeros(target_count_ + batch.size());
    const std::span<const SurfaceState> surfaces = capsules.local();
    // On one thread, since a user's flow need not be safe on several.
    problem.communicator->collectively<FlowFailure>([&] {
      for (Index i = 0; i < batch.size(); ++i) {
        const Vectors own = flow(surfaces[i].targets.positions);
        if (!all_finite(own)) throw FlowFailure("the ambient flow is NaN or infinite");
        capsules.batch().targets().put(own, i, values);
        if (repeats_ && batch.models()[i].is_rigid())
          set_row(values, target_count_ + i, at(flow(one_row(surfaces[i].center)), 0));
      }
    });
    values_ = batch.executor().upload(values);
  }

  AmbientArrays arrays() const {
    if (values_.size() == 0) return {formula_};
    return {formula_, values_.data(), values_.data() + 3 * target_count_};
  }

  /// See `FindRates::frame`.
  AmbientArrays frame() const { return repeats_ ? arrays() : AmbientArrays{}; }

 private:
  FlowFormula formula_;
  bool repeats_;
  Index target_count_;
  Array<double> values_;  // at the targets, and then at the centres
};

/// The right-hand sides of the local capsules. If `of_others` is not empty, it gets the part that
/// is due to other surfaces. It is collective.
inline State right_hand_side(const CapsuleBatch& batch, const SurfaceBatch& surfaces,
                             const FlowOperator& flow_of_forces, const Ambient& ambient,
                             const State& of_others) {
  State total = batch.blank();
  surfaces.run(ProjectFlows{surfaces.views(), flow_of_forces(), ambient.arrays(), total.data(),
                            of_others.data()});
  return total;
}

}  // namespace pouflow::detail
