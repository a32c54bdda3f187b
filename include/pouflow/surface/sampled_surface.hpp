#pragma once

#include <utility>
#include <vector>

#include "pouflow/surface/geometry.hpp"
#include "pouflow/surface/harmonics/harmonics.hpp"

namespace pouflow::detail {

/// Pairs (point, earlier point at the same place). Overlapping charts have such duplicates.
using Duplicates = std::vector<std::pair<Index, Index>>;

/// The radius of a ball about a centre that holds a surface through these points, with 2 % to
/// spare.
template <Team T>
POUFLOW_SHARED double bounding_radius_of(const T& team, Index count, const double* points,
                                         const Vector3& center) {
  return 1.02 * std::sqrt(team.largest(count, [&](Index i) {
           const Vector3 arm = at(points, i) - center;
           return dot(arm, arm);
         }));
}

/// A surface at its *targets*, the points at which velocities are computed. They are also its
/// coarse quadrature rule.
struct SampledSurface {
  /// The whole surface: a series of `harmonics`, or else its positions at the nodes of `grids`,
  /// which are then the targets.
  Vectors state;
  const Harmonics* harmonics = nullptr;
  const ChartGrids* grids = nullptr;
  /// Only a surface at the nodes is sure to have their `gradient`.
  Samples targets;
  /// The angle between neighbouring targets on the parameter sphere.
  double target_spacing = 0;
  /// The duplicates among the targets; null if there are none.
  const Duplicates* duplicates = nullptr;
  /// At the targets: unit normals, area per solid angle, and the largest stretch from the sphere.
  Vectors normals;
  Scalars areas, stretches;
  Vector3 center;
  double bounding_radius = 0;

  SampledSurface() = default;

  SampledSurface(Vectors shape, Samples at_targets, double spacing, const Vector3& middle)
      : state(std::move(shape)),
        targets(std::move(at_targets)),
        target_spacing(spacing),
        normals(targets.size(), 3),
        areas(targets.size()),
        stretches(targets.size()),
        center(middle.x(), middle.y(), middle.z()) {
    parallel_for(targets.size(), [&](Index i) {
      const Frame frame = targets.frame(i);
      set_row(normals, i, frame.normal);
      areas[i] = frame.area;
      stretches[i] = frame.largest_stretch();
    });
    bounding_radius = bounding_radius_of(ThreadTeam(nullptr, 0), targets.size(),
                                         targets.positions.data(), center);
  }

  /// A surface whose targets are the nodes.
  explicit SampledSurface(const Geometry& geometry)
      : SampledSurface(geometry.positions, geometry.samples(), geometry.grids().spacing(),
                       row_mean(geometry.positions)) {
    grids = &geometry.grids();
  }

  /// The targets, relative to the centre.
  Vectors from_center() const { return translated(targets.positions, -center); }

  /// The quadrature weights of the targets, as areas.
  Scalars area_weights() const { return products(areas, targets.weights); }

  /// The integral of a field's normal component.
  double flux(const Vectors& at_targets) const {
    return inner(row_dots(at_targets, normals), area_weights());
  }

  double volume() const { return flux(from_center()) / 3; }

  /// The targets, with each duplicate moved onto its original. Duplicates drift a little apart. A
  /// singular kernel skips a coincident pair, but would be huge for a nearly coincident one.
  Vectors merged_targets() const {
    Vectors points = targets.positions;
    if (duplicates == nullptr) return points;
    for (const auto& [copy, original] : *duplicates) set_row(points, copy, at(points, original));
    return points;
  }
};

}  // namespace pouflow::detail
