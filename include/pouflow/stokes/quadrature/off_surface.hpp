#pragma once

#include <utility>
#include <vector>

#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/stokes/quadrature/near_singular.hpp"
#include "pouflow/support/entry.hpp"

namespace pouflow::detail {

/// A layer's flow at any points, inside or outside and however near. `density` is at the nodes.
POUFLOW_ENTRY Vectors layer_off_surface(const LayerQuadrature& rules, const Geometry& nodes,
                                        LayerKind kind, const Vectors& density,
                                        const Vectors& points, const BatchSummation& batch) {
  const SampledSurface surface(nodes);
  NearSingularQuadrature near(surface, rules, probe_clearance);
  std::vector<Index> far = identity_order(points.rows());
  near.add_near_points(points, 0, points.rows());
  const Layer layer{density, density};
  PlannedSums sums = near.sums();
  for (Index i = 0; i < near.size(); ++i) far[near[i].row] = -1;
  std::erase(far, -1);
  sums.push_back({&surface, &rules.upsampled(), gather(points, far)});
  for (const Index row : far) sums.back().shares.push_back({row});
  Vectors result = zeros(points.rows());
  add_sums(std::move(sums), LayerPair::of(kind, layer), batch, result);
  return result;
}

}  // namespace pouflow::detail
