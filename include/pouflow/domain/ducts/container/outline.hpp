#pragma once

#include "pouflow/discretization/surface_view.hpp"
#include "pouflow/domain/wall_formula.hpp"

namespace pouflow::detail {

/// All that the choice of a container needs to know of a capsule's shape.
struct Outline {
  /// They bound its projection along the walls.
  Vector3 center;
  double radius;
  /// The least distance of a target from the walls, or zero.
  double gap;
  double area, largest_stretch;
};

/// An item is a surface.
struct FindOutlines {
  WallFormula walls;
  const SurfaceView* surfaces;
  Outline* outlines;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    const Index count = surface.targets();
    const auto middle = [&](int k) {
      return (team.least(count, [&](Index i) { return surface.points[3 * i + k]; }) -
              team.least(count, [&](Index i) { return -surface.points[3 * i + k]; })) /
             2;
    };
    const Vector3 center = walls.along({middle(0), 0, middle(2)});
    const double squared = team.largest(count, [&](Index i) {
      const Vector3 arm = walls.along(at(surface.points, i)) - center;
      return dot(arm, arm);
    });
    const double gap =
        team.least(count, [&](Index i) { return walls.nearest(at(surface.points, i)).distance; });
    store(team, outlines + item,
          Outline{center, std::sqrt(squared), std::max(0.0, gap), surface.area(team),
                  surface.largest_stretch});
  }
};

}  // namespace pouflow::detail
