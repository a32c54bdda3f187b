#pragma once

#include "pouflow/runtime/executor/team.hpp"

namespace pouflow::detail {

/// The conjugate residual method (Stiefel, 1955), for a symmetric positive A, from x = 0. It keeps
/// no basis, so one team can run it. It gives the best x that it has after `max_iterations`.
template <Team T, std::invocable<T, const double*, double*> Apply,
          std::predicate<const double*> IsSmall>
POUFLOW_SHARED void conjugate_residual(T team, Index size, const Apply& apply, double* residual,
                                       const IsSmall& is_small, int max_iterations, double* x) {
  double* const direction = team.scratch(size);
  double* const image = team.scratch(size);
  double* const applied = team.scratch(size);
  team.for_each(size, [=](Index i) { x[i] = direction[i] = image[i] = 0; });
  double energy = INFINITY;
  for (int iteration = 0; iteration < max_iterations && !is_small(residual); ++iteration) {
    apply(team, residual, applied);
    const double before = energy;
    energy = inner(team, size, residual, applied);
    if (!(energy > 0)) break;
    set_sum(team, size, direction, residual, energy / before, direction);
    set_sum(team, size, image, applied, energy / before, image);
    const double step = energy / inner(team, size, image, image);
    set_sum(team, size, x, x, step, direction);
    set_sum(team, size, residual, residual, -step, image);
  }
}

}  // namespace pouflow::detail
