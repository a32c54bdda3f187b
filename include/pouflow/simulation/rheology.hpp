#pragma once

#include <cmath>
#include <vector>

#include "pouflow/simulation/context.hpp"
#include "pouflow/simulation/observation.hpp"
#include "pouflow/solver/cell_free_layer.hpp"

// What people measure of a whole suspension in a periodic domain.

namespace pouflow::detail {

/// Sums over the capsules of all ranks.
struct SuspensionSums {
  Matrix3 stresslet;
  double volume;
  /// Of volume times velocity along x.
  double transport;

  SuspensionSums(const Context& context, const CapsuleModels& models, const FlowSolution& flow) {
    std::vector<Diagnostics> rows(models.size());
    for_each_capsule(std::ssize(rows), [&](Index i) {
      rows[i] = observe(models[i], flow, i, context.problem.viscosity);
    });
    std::vector<double> sums(11);
    for (const Diagnostics& row : rows) {
      for (int k = 0; k < 9; ++k) sums[k] += row.stresslet(k);
      sums[9] += row.volume;
      sums[10] += row.volume * row.velocity.x();
    }
    context.communicator().all_reduce(sums, Communicator::Reduction::sum);
    stresslet = Matrix3(sums.data());
    volume = sums[9];
    transport = sums[10];
  }
};

/// Fills in the part of `result` that only a periodic domain has. It is collective.
inline void add_rheology(const Context& context, const CapsuleModels& models,
                         const FlowSolution& flow, FlowDiagnostics& result) {
  const Domain& domain = *context.problem.domain;
  const Domain::UnitCell cell = domain.unit_cell();
  const double viscosity = context.problem.viscosity;
  const SuspensionSums sums(context, models, flow);
  const Matrix3 stress = sums.stresslet / cell.volume;
  result.volume_fraction = sums.volume / cell.volume;
  result.extra_shear_stress = stress(0, 1);
  result.first_normal_stress_difference = stress(0, 0) - stress(1, 1);
  result.second_normal_stress_difference = stress(1, 1) - stress(2, 2);

  // A flow that a modulation takes through zero is at rest only up to rounding.
  const bool moves = std::abs(context.flow_strength({result.time, result.time})) > 1e-12;
  const FlowField ambient = context.ambient(result.time, result.time);
  const double half =
      domain.confines() ? domain.nearest_wall(uniform_vector(0))->distance : cell.periods.y() / 2;
  const Vectors across = ambient(as_rows({{0, -half, 0}, uniform_vector(0), {0, half, 0}}));
  const auto unless_rounding = [&](double speed) {
    return moves && std::abs(speed) > 1e-6 * frobenius_norm(across) ? speed : 0;
  };
  if (!pressure_driven(context.setup.fluid))
    result.shear_rate = unless_rounding(across(2, 0) - across(0, 0)) / (2 * half);
  if (result.shear_rate != 0)
    result.relative_viscosity = 1 + stress(0, 1) / (viscosity * result.shear_rate);
  if (domain.confines()) {
    const double unit_drop =
        pressure_drop_of(domain, [&](const Vectors& x) { return domain.pressure_driven_flow(x); });
    const double speed = unless_rounding(pressure_driven(context.setup.fluid)
                                             ? result.mean_speed
                                             : pressure_drop_of(domain, ambient) / unit_drop);
    if (speed != 0) {
      result.relative_viscosity = 1 + result.extra_pressure_drop / (viscosity * speed * unit_drop);
      result.discharge_haematocrit = sums.transport / (cell.periods.x() * cell.section * speed);
    }
    const double radius =
        equivalent_radius(sums.volume / static_cast<double>(context.setup.size()));
    result.cell_free_layer = cell_free_layer(domain, flow.capsules, radius, context.communicator());
  }
  result.apparent_viscosity = viscosity * result.relative_viscosity;
}

}  // namespace pouflow::detail
