#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/discretization/surface_state.hpp"
#include "pouflow/domain/ducts/container/groups.hpp"
#include "pouflow/spatial/spatial_order.hpp"

namespace pouflow::detail {

/// Which points of a container need a finer rule than a capsule's coarse one.
///
/// A quadrature rule's point sources leave ripples, which must decay before they reach a point,
/// since the container amplifies them by up to the decay of its own shortest wave.
struct NearZone {
  /// Along the walls, from the footprint's centre; zero if no point is near.
  double range;
  /// The angle between the points of that rule.
  double spacing;

  static NearZone of(const Footprint& footprint, double target_spacing, double largest_stretch,
                     const WallAccuracy& accuracy, const Container& container) {
    const double depth = accuracy.depth() * container.spacing();
    const double e_folds =
        0.7 * accuracy.e_folds() + pi / container.spacing() * std::max(0.0, depth - footprint.gap);
    // A rule is accurate beyond this distance, per unit of its spacing.
    const double clearance = e_folds * largest_stretch / (2 * pi);
    const double nearest = depth + footprint.gap;
    const double squared = std::pow(clearance * target_spacing, 2) - nearest * nearest;
    return {squared > 0 ? footprint.radius + std::sqrt(squared) : 0, nearest / clearance};
  }
};

/// The sums that give one capsule's flow at the points of a container, with a row for each point
/// of its ring levels. The container has this accuracy, and lies at `origin`.
inline PlannedSums container_sampling(const SurfaceState& surface, const Footprint& footprint,
                                      const WindowedWalls& walls, const WallAccuracy& accuracy,
                                      const WindowedWalls::Factorised& wall,
                                      const Vector3& origin) {
  const Vectors& points = wall.rings.points();
  Bounds region;
  for (Index i = 0; i < surface.targets.size(); ++i)
    region.include(
        wall.rings.in_meridian(at(surface.targets.positions, i) + footprint.shift - origin));
  const NearZone near = NearZone::of(footprint, surface.target_spacing,
                                     largest_of(surface.stretches), accuracy, wall.container);
  std::array<std::vector<Index>, 2> zones;  // the far rows, and the near ones
  for (const Index row : wall.rings.rows_for(region)) {
    const double distance = (walls.along(at(points, row) + origin) - footprint.center).norm();
    zones[distance < near.range ? 1 : 0].push_back(row);
  }
  PlannedSums sums;
  for (const bool is_near : {false, true}) {
    const std::vector<Index>& rows = zones[is_near ? 1 : 0];
    if (rows.empty()) continue;
    sums.push_back({&surface, is_near ? &surface.quadrature().with_spacing(near.spacing) : nullptr,
                    translated(gather(points, rows), origin - footprint.shift)});
    for (const Index row : rows) sums.back().shares.push_back({row});
  }
  return sums;
}

}  // namespace pouflow::detail
