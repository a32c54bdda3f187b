#pragma once

#include <vector>

#include "pouflow/analysis/ambient_rates.hpp"
#include "pouflow/analysis/cell_free_layer.hpp"
#include "pouflow/analysis/observation.hpp"

// What people measure of a whole suspension in a periodic domain.

namespace pouflow::detail {

/// Sums over the capsules of all ranks.
struct SuspensionSums {
  Matrix3 stresslet;
  double count, volume;
  /// The sum of volume times x velocity.
  double transport;

  SuspensionSums(const FlowProblem& problem, const CapsuleModels& models,
                 const FlowSolution& flow) {
    std::vector<Diagnostics> rows(models.size());
    for_each_capsule(std::ssize(rows),
                     [&](Index i) { rows[i] = observe(models[i], flow, i, problem.viscosity); });
    std::vector<double> sums(12);
    for (const Diagnostics& row : rows) {
      for (int k = 0; k < 9; ++k) sums[k] += row.stresslet(k);
      sums[11] += 1;
      sums[9] += row.volume;
      sums[10] += row.volume * row.velocity.x();
    }
    problem.communicator->all_reduce(sums, Communicator::Reduction::sum);
    stresslet = Matrix3(sums.data());
    count = sums[11];
    volume = sums[9];
    transport = sums[10];
  }
};

/// Fills in the part of `result` that only a periodic domain has. `strength` is the present factor
/// on the ambient flow. All ranks must call this.
inline void add_rheology(const FlowProblem& problem, const Fluid& fluid, double strength,
                         const CapsuleModels& models, const FlowSolution& flow,
                         FlowDiagnostics& result) {
  const Domain& domain = *problem.domain;
  const Domain::UnitCell cell = domain.unit_cell();
  const double viscosity = problem.viscosity;
  const SuspensionSums sums(problem, models, flow);
  const Matrix3 stress = sums.stresslet / cell.volume;
  result.volume_fraction = sums.volume / cell.volume;
  result.extra_shear_stress = stress(0, 1);
  result.first_normal_stress_difference = stress(0, 0) - stress(1, 1);
  result.second_normal_stress_difference = stress(1, 1) - stress(2, 2);

  const double unit_drop = domain.confines() ? unit_pressure_drop(domain) : 0;
  const AmbientRates rates = AmbientRates::is_at_rest(strength)
                                 ? AmbientRates{}
                                 : AmbientRates::of(fluid, domain, unit_drop, result.time);
  result.shear_rate = strength * rates.shear_rate;
  if (result.shear_rate != 0)
    result.relative_viscosity = 1 + stress(0, 1) / (viscosity * result.shear_rate);
  if (domain.confines()) {
    if (const double speed = strength * rates.mean_speed; speed != 0) {
      result.relative_viscosity = 1 + result.extra_pressure_drop / (viscosity * speed * unit_drop);
      result.discharge_haematocrit = sums.transport / (cell.periods.x() * cell.section * speed);
    }
    const double radius = equivalent_radius(sums.volume / sums.count);
    result.cell_free_layer = cell_free_layer(domain, flow.capsules, radius, *problem.communicator);
  }
  result.apparent_viscosity = viscosity * result.relative_viscosity;
}

}  // namespace pouflow::detail
