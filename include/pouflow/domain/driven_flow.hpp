#pragma once

#include "pouflow/discretization/surface_batch.hpp"
#include "pouflow/domain/wall_formula.hpp"

namespace pouflow::detail {

/// The stacked targets of the local surfaces on a device, followed by their centres.
struct TargetsAndCenters {
  const double* targets;
  const SurfaceView* surfaces;
  Index target_count, size;

  explicit TargetsAndCenters(const SurfaceBatch& batch)
      : targets(batch.points()),
        surfaces(batch.views()),
        target_count(batch.local_targets()),
        size(target_count + batch.local_count()) {}

  POUFLOW_INLINE Vector3 operator[](Index i) const {
    return i < target_count ? at(targets, i) : surfaces[i - target_count].center;
  }
};

/// An item is a point. It gets a duct's pressure-driven flow of this mean speed.
struct DriveFlow {
  WallFormula walls;
  TargetsAndCenters points;
  double speed;
  double* flow;

  POUFLOW_INLINE void operator()(long item) const {
    set_row(flow, item, speed * walls.driven_flow(points[item]));
  }
};

}  // namespace pouflow::detail
