#pragma once

#include <cmath>

#include "pouflow/domain/driven_flow.hpp"
#include "pouflow/stokes/device/source_sums.hpp"

namespace pouflow::detail {

/// Near its bends a vessel is cut along x into slabs, each with its own fit of the flow.
struct VesselSlabs {
  static constexpr Index none = -1;

  ProfileSpline profile;
  /// A slab's length, and the distance beyond which a bend has no effect.
  double length, margin;
  /// The middle of slab 0, in lengths.
  double first;

  POUFLOW_INLINE double middle(Index slab) const {
    return length * (first + static_cast<double>(slab));
  }

  /// The slab of an x in the first period; `none` where the flow is Poiseuille's.
  POUFLOW_SHARED Index slab_of(double x) const {
    if (!std::isfinite(x) || profile.is_straight(x - margin, x + margin)) return none;
    return static_cast<Index>(std::round(x / length) - first);
  }
};

/// An item is a point. While there are no sources, it sets its slab's entry of `jobs` to one. Then
/// it gets `factor` times the flow of the job that the entry names.
struct SumSlabs {
  VesselSlabs slabs;
  TargetsAndCenters points;
  Index* jobs;
  double factor;
  double* flow;
  SourceSums sources = {};

  POUFLOW_INLINE void operator()(long item) const {
    Vector3 x = points[item];
    x.x() = slabs.profile.folded(x.x());
    const Index slab = slabs.slab_of(x.x());
    if (slab == VesselSlabs::none) return;
    if (sources.jobs == nullptr) {
      jobs[slab] = 1;
    } else {
      set_row(flow, item, factor * sources.flow(jobs[slab], x));
    }
  }
};

}  // namespace pouflow::detail
