#pragma once

#include "pouflow/discretization/surface_view.hpp"
#include "pouflow/spatial/lattice.hpp"

namespace pouflow::detail {

/// Of some surfaces: a box that holds them, each moved to the lattice's home cell, and the finest
/// spacing of their targets.
struct Survey {
  Bounds bounds;
  double finest = INFINITY;
};

/// It has one item.
struct SurveySurfaces {
  const SurfaceView* surfaces;
  Index count;
  Lattice lattice;
  Survey* survey;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index /*item*/) const {
    Survey result;
    for (int k = 0; k < 3; ++k) {
      const auto least = [&](double sign) {
        return sign * team.least(count, [&](Index i) {
          return sign * lattice.home(surfaces[i].center)[k] - surfaces[i].bounding_radius;
        });
      };
      result.bounds.low[k] = least(1);
      result.bounds.high[k] = least(-1);
    }
    result.finest = team.least(count, [&](Index i) {
      return surfaces[i].scheme->target_spacing * surfaces[i].bounding_radius;
    });
    store(team, survey, result);
  }
};

}  // namespace pouflow::detail
