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

/// The ambient flow of one evaluation, in the executor's memory.
class Ambient {
 public:
  /// Without a formula the host evaluates the flow. That is collective.
  Ambient(const FlowProblem& problem, const CapsuleBatch& batch, const CapsuleSet& capsules,
          const FlowField& flow, const std::optional<FlowFormula>& formula)
      : formula_(formula.value_or(FlowFormula{})), repeats_(capsules.lattice().repeats()) {
    if (formula) return;
    Vectors at_targets(capsules.batch().local_targets(), 3), at_centers = zeros(batch.size());
    const std::span<const SurfaceState> surfaces = capsules.local();
    // On one thread, since a user's flow need not be safe on several.
    problem.communicator->collectively<FlowFailure>([&] {
      for (Index i = 0; i < batch.size(); ++i) {
        const Vectors own = flow(surfaces[i].targets.positions);
        if (!all_finite(own)) throw FlowFailure("the ambient flow is NaN or infinite");
        capsules.batch().targets().put(own, i, at_targets);
        if (repeats_ && batch.models()[i].is_rigid())
          set_row(at_centers, i, at(flow(one_row(surfaces[i].center)), 0));
      }
    });
    at_targets_ = batch.executor().upload(at_targets);
    at_centers_ = batch.executor().upload(at_centers);
  }

  AmbientArrays arrays() const { return {formula_, at_targets_.data(), at_centers_.data()}; }

  /// See `FindRates::frame`.
  AmbientArrays frame() const { return repeats_ ? arrays() : AmbientArrays{}; }

 private:
  FlowFormula formula_;
  bool repeats_;
  Array<double> at_targets_, at_centers_;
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
