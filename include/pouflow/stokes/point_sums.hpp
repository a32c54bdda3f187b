#pragma once

#include "pouflow/stokes/backends/fmm.hpp"

// Plain sums over point sources, with r = source - target. A coincident pair gives zero.
namespace pouflow {
namespace detail {

template <SumBackend Backend>
Vectors point_sum(const Sources& sources, const Vectors& targets, const Backend& backend) {
  require_rows(sources.strengths, sources.points.rows(), "the array of strengths");
  require(detail::all_finite(sources.points) && detail::all_finite(sources.strengths) &&
              detail::all_finite(targets),
          "the points and strengths of a sum must be finite");
  return backend({sources, targets}) / (8 * pi);
}

}  // namespace detail

/// The velocity of point forces at unit viscosity: the sum of (f / |r| + (f.r) r / |r|^3) / (8 pi)
/// at each target, with r = source - target. A source on the target gives zero.
template <SumBackend Backend = Automatic>
Vectors stokeslet_sum(const Vectors& points, const Vectors& forces, const Vectors& targets,
                      const Backend& backend = {}) {
  return detail::point_sum({points, forces}, targets, backend);
}

/// The velocity of point stresslets with densities q and normals n: the sum of
/// -6 (q.r)(n.r) r / |r|^5 / (8 pi), with r = source - target. A source on the target gives zero.
template <SumBackend Backend = Automatic>
Vectors stresslet_sum(const Vectors& points, const Vectors& densities, const Vectors& normals,
                      const Vectors& targets, const Backend& backend = {}) {
  detail::require_rows(normals, points.rows(), "the array of normals");
  detail::require(detail::all_finite(normals), "the normals must be finite");
  return detail::point_sum({points, densities, &normals}, targets, backend);
}

}  // namespace pouflow
