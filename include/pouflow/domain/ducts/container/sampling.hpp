#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/discretization/surface_state.hpp"
#include "pouflow/domain/ducts/container/groups.hpp"
#include "pouflow/spatial/spatial_order.hpp"

namespace pouflow::detail {

/// The quadrature of one capsule's flow at the points of a container.
///
/// A quadrature rule's point sources leave ripples, which must decay before they reach a point,
/// since the container amplifies them by up to the decay of its own shortest wave. So the points
/// next to the capsule may need a finer rule than its coarse one.
class ContainerSampling {
 public:
  ContainerSampling() = default;

  /// The points lie behind the walls, with this accuracy and least spacing. The surface must
  /// outlive the sampling.
  ContainerSampling(const SurfaceState& surface, const Footprint& footprint,
                    const WindowedWalls& walls, const WallAccuracy& accuracy, double spacing,
                    const Vectors& points)
      : surface_(&surface) {
    const double depth = accuracy.depth() * spacing;
    const double e_folds =
        0.7 * accuracy.e_folds() + pi / spacing * std::max(0.0, depth - footprint.gap);
    // A rule is accurate beyond this distance, per unit of its spacing.
    const double clearance = e_folds * largest_of(surface.stretches) / (2 * pi);
    const double nearest = depth + footprint.gap;
    for (Index row = 0; row < points.rows(); ++row) {
      const double beyond =
          (walls.along(at(points, row)) - footprint.center).norm() - footprint.radius;
      const double squared = nearest * nearest + std::pow(std::max(0.0, beyond), 2);
      const bool is_far = squared >= std::pow(clearance * surface.target_spacing, 2);
      zones_[is_far ? 0 : 1].rows.push_back(row);
    }
    for (Zone& zone : zones_) zone.points = translated(gather(points, zone.rows), -footprint.shift);
    if (!zones_[1].rows.empty())
      zones_[1].rule = &surface.quadrature().with_spacing(nearest / clearance);
  }

  /// Lists the sums that give the flow of a layer of the surface, with a row for each point.
  void list_sums(LayerKind kind, const Layer& layer, Precision precision, LayerSums& sums) const {
    for (const Zone& zone : zones_) {
      if (layer.empty() || zone.rows.empty()) continue;
      LayerSum& sum = sums.emplace_back(LayerSum{surface_, kind, &layer, zone.rule, zone.points});
      sum.precision = precision;
      sum.shares.reserve(zone.rows.size());
      for (const Index row : zone.rows) sum.shares.push_back({row});
    }
  }

 private:
  struct Zone {
    const SourceRule* rule = nullptr;  // null for the coarse one
    std::vector<Index> rows;
    Vectors points;
  };

  const SurfaceState* surface_ = nullptr;
  std::array<Zone, 2> zones_;
};

}  // namespace pouflow::detail
