#pragma once

#include <vector>

#include "pouflow/stokes/near_singular.hpp"
#include "pouflow/support/entry.hpp"
#include "pouflow/support/spatial_order.hpp"

namespace pouflow::detail {

/// A layer's flow at any points, inside or outside and however near. `density` is at the nodes.
POUFLOW_ENTRY Vectors layer_off_surface(const LayerQuadrature& rules, const Geometry& nodes,
                                        LayerKind kind, const Vectors& density,
                                        const Vectors& points, const Summation& sum) {
  const SampledSurface surface(nodes);
  NearSingularQuadrature near(surface, rules, probe_clearance);
  std::vector<Index> far = identity_order(points.rows());
  near.add_near_points(points, far);
  const Vectors near_flow = near.flow(kind, {density, density}, sum);
  Vectors result(points.rows(), 3);
  for (Index i = 0; i < near.size(); ++i) {
    set_row(result, near[i].row, at(near_flow, i));
    far[near[i].row] = -1;
  }
  std::erase(far, -1);
  const Vectors far_flow =
      sum({upsampled_sources(rules.upsampled(), nodes, kind, density).view(), gather(points, far)});
  for (Index i = 0; i < far_flow.rows(); ++i) set_row(result, far[i], at(far_flow, i));
  return result;
}

}  // namespace pouflow::detail
