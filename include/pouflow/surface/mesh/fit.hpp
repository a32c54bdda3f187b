#pragma once

#include <iostream>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/support/entry.hpp"
#include "pouflow/surface/mesh/fit_result.hpp"
#include "pouflow/surface/mesh/triangle_mesh.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail::meshing {
MeshFit fit_triangles(const TriangleSoup& soup, int resolution, const Shape* start);
}
#else
#include "pouflow/surface/mesh/fitting.hpp"
#endif

namespace pouflow {
namespace detail::meshing {

/// A caller who takes only the shape would otherwise never learn that the fit is poor.
inline MeshFit warn_if_poor(MeshFit fit, const std::string& prefix = "") {
  if (!fit.warning.empty()) std::cerr << "warning: " + prefix + fit.warning + '\n';
  return fit;
}

}  // namespace detail::meshing

/// Fits a smooth shape to a closed mesh of genus 0, however its triangles are wound. The shape does
/// not depend on the resolution, but the reported errors are those of the shape truncated to it. A
/// poor fit also prints its warning to stderr.
inline MeshFit fit_mesh(std::vector<Triangle> triangles, int resolution) {
  using namespace detail::meshing;
  return warn_if_poor(fit_triangles({std::move(triangles)}, resolution, nullptr));
}

/// Fits the stress-free shape of a capsule that starts as `start`. If that is the fit of a mesh
/// with the same faces in the same order, each vertex is the same material point in both. Otherwise
/// the result is that of `fit_mesh`.
inline MeshFit fit_stress_free_mesh(std::vector<Triangle> triangles, const Shape& start,
                                    int resolution) {
  using namespace detail::meshing;
  return warn_if_poor(fit_triangles({std::move(triangles)}, resolution, &start));
}

}  // namespace pouflow
