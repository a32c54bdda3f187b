#pragma once

#include <string>

#include "pouflow/surface/shapes.hpp"

namespace pouflow {

/// A smooth shape fitted to a triangle mesh, with the errors of the fit.
struct MeshFit {
  /// The fitted shape, in the mesh's own coordinates.
  Shape shape;
  /// The largest and the root-mean-square distance of the mesh from the fit, divided by the radius
  /// of the sphere with the mesh's area.
  double largest_error, rms_error;
  /// The relative uncertainty of the bending energy. Zero for a stress-free shape, whose curvature
  /// has no effect.
  double curvature_error = 0;
  /// Why the fit is poor, and what would help. Empty if it is good.
  std::string warning = {};
  /// The mesh's axis, as that of a disc or a rod: the principal axis whose moment of inertia
  /// differs most from the others. It is z for a mesh that is nearly isotropic.
  Vector3 axis = Vector3::UnitZ();
  /// Whether a stress-free mesh was matched with the starting one vertex by vertex.
  bool matched_by_vertex = false;
};

}  // namespace pouflow
