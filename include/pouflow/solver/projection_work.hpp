#pragma once

#include "pouflow/discretization/layer_batch.hpp"

namespace pouflow::detail {

/// An item is a capsule. It turns the flows at the targets into stacked states.
struct ProjectFlows {
  const SurfaceView* surfaces;
  TargetFlow flow;
  const double* ambient;
  /// A flow to add, as states; null if there is none.
  const double* given;
  /// The second is null if it is not wanted.
  double *total, *of_others;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    double* const values = team.scratch(3 * surface.targets());
    double* const state = surface.state_in(total);
    team.for_each(3 * surface.targets(), [=, *this, first = 3 * surface.first_target](Index i) {
      values[i] = flow.on_itself[first + i] + flow.of_others[first + i] + ambient[first + i];
    });
    surface.scheme->from_targets(team, values, state);
    if (given != nullptr)
      set_sum(team, 3 * surface.rows(), state, state, 1, surface.state_in(given));
    if (of_others == nullptr) return;
    surface.scheme->from_targets(team, surface.values_in(flow.of_others),
                                 surface.state_in(of_others));
  }
};

}  // namespace pouflow::detail
