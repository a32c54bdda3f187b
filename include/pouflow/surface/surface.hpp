#pragma once

#include <string_view>
#include <utility>

#include "pouflow/surface/geometry.hpp"
#include "pouflow/surface/measures.hpp"

namespace pouflow {
namespace detail {

inline void require_proper(const Geometry& geometry, std::string_view name) {
  require(all_finite(geometry.positions), name, " has points that are NaN or infinite");
  require(folded_share(geometry) == 0, name,
          " is degenerate: it collapses or folds, or is too sharp for the resolution");
  require(measure(geometry.samples()).volume > 0, name,
          " is inside out: the map from the unit sphere must keep its orientation");
}

}  // namespace detail

/// An immutable closed surface, given by its positions at the nodes of an atlas. Every field that
/// it takes or returns has one row for each node.
class Surface {
 public:
  /// Throws an `InputError` if the surface is not finite, folds, or is inside out.
  template <int Order>
  Surface(const OversetFD<Order>& differences, Vectors positions) {
    const auto& operators = detail::Internals::of(differences);
    detail::require_rows(positions, operators->grids().size(), "positions");
    internals_ = detail::Geometry(operators, std::move(positions));
    detail::require_proper(internals_, "the surface");
  }

  /// The positions of the nodes.
  const Vectors& positions() const { return internals_.positions; }

  /// The outward unit normals.
  Vectors normals() const { return internals_.normals(); }

  /// The quadrature weights: `areas().dot(f)` integrates f over the surface.
  Scalars areas() const { return internals_.area_weights(); }

  /// The mean curvature H = (k1 + k2) / 2, which is 1 / radius on a sphere.
  Scalars mean_curvature() const { return detail::mean_curvatures(internals_.curvature()); }

  /// The Gaussian curvature K = k1 k2.
  Scalars gaussian_curvature() const {
    return detail::tangential_determinants(internals_.curvature());
  }

  /// The surface gradient of a scalar field.
  Vectors gradient(const Scalars& field) const { return internals_.surface_gradient(field); }

  /// The surface divergence of a vector field.
  Scalars divergence(const Vectors& field) const {
    return detail::traces(internals_.surface_gradient(field));
  }

  /// The area, the volume, the centroid and the other integral measures.
  Measures measures() const { return detail::measure(internals_.samples()); }

 private:
  friend detail::Internals;
  detail::Geometry internals_;
};

}  // namespace pouflow
