#pragma once

#include "pouflow/discretization/layer_batch.hpp"
#include "pouflow/stokes/flows.hpp"

namespace pouflow::detail {

/// The ambient flow on an executor: a formula, or else its values.
struct AmbientArrays {
  FlowFormula formula = {};
  /// At the stacked targets, and at each capsule's centre.
  const double *at_targets = nullptr, *at_centers = nullptr;

  POUFLOW_INLINE Vector3 at_target(const SurfaceView& surface, Index i) const {
    return at_targets != nullptr ? at(at_targets, surface.first_target + i)
                                 : formula(at(surface.points, i));
  }

  POUFLOW_INLINE Vector3 at_center(const SurfaceView& surface, Index capsule) const {
    return at_centers != nullptr ? at(at_centers, capsule) : formula(surface.center);
  }
};

/// An item is a capsule. It turns the flows at the targets into stacked states.
struct ProjectFlows {
  const SurfaceView* surfaces;
  TargetFlow flow;
  AmbientArrays ambient;
  /// The second is null if it is not wanted.
  double *total, *of_others;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    double* const values = team.scratch(3 * surface.targets());
    team.for_each(surface.targets(), [&](Index i) {
      const Index row = surface.first_target + i;
      set_row(values, i,
              at(flow.on_itself, row) + at(flow.of_others, row) + ambient.at_target(surface, i));
    });
    surface.scheme->from_targets(team, values, surface.state_in(total));
    if (of_others == nullptr) return;
    surface.scheme->from_targets(team, surface.values_in(flow.of_others),
                                 surface.state_in(of_others));
  }
};

}  // namespace pouflow::detail
