#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/discretization/surface_state.hpp"
#include "pouflow/domain/ducts/container/groups.hpp"
#include "pouflow/spatial/spatial_order.hpp"

namespace pouflow::detail {

/// The sums that give one capsule's flow at the points of a container, with a row for each point
/// of its ring levels. The container has this accuracy, and lies at `origin`.
///
/// A quadrature rule's point sources leave ripples, which must decay before they reach a point,
/// since the container amplifies them by up to the decay of its own shortest wave. So the points
/// next to the capsule may need a finer rule than its coarse one.
inline PlannedSums container_sampling(const SurfaceState& surface, const Footprint& footprint,
                                      const WindowedWalls& walls, const WallAccuracy& accuracy,
                                      const WindowedWalls::Factorised& wall,
                                      const Vector3& origin) {
  const double spacing = wall.container.spacing();
  const Vectors& points = wall.rings.points();
  Bounds region;
  for (Index i = 0; i < surface.targets.size(); ++i)
    region.include(
        wall.rings.in_meridian(at(surface.targets.positions, i) + footprint.shift - origin));
  const double depth = accuracy.depth() * spacing;
  const double e_folds =
      0.7 * accuracy.e_folds() + pi / spacing * std::max(0.0, depth - footprint.gap);
  // A rule is accurate beyond this distance, per unit of its spacing.
  const double clearance = e_folds * largest_of(surface.stretches) / (2 * pi);
  const double nearest = depth + footprint.gap;
  std::array<std::vector<Index>, 2> zones;  // the far rows, and the near ones
  for (const Index row : wall.rings.rows_for(region)) {
    const double beyond =
        (walls.along(at(points, row) + origin) - footprint.center).norm() - footprint.radius;
    const double squared = nearest * nearest + std::pow(std::max(0.0, beyond), 2);
    zones[squared >= std::pow(clearance * surface.target_spacing, 2) ? 0 : 1].push_back(row);
  }
  PlannedSums sums;
  for (const bool is_near : {false, true}) {
    const std::vector<Index>& rows = zones[is_near ? 1 : 0];
    if (rows.empty()) continue;
    sums.push_back({&surface,
                    is_near ? &surface.quadrature().with_spacing(nearest / clearance) : nullptr,
                    translated(gather(points, rows), origin - footprint.shift)});
    for (const Index row : rows) sums.back().shares.push_back({row});
  }
  return sums;
}

}  // namespace pouflow::detail
