#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

/// The eigenvalues, smaller first, of a 2 by 2 matrix that has real ones.
POUFLOW_SHARED inline std::array<double, 2> eigenvalues(double trace, double determinant) {
  const double spread = std::sqrt(std::max(0.0, trace * trace / 4 - determinant));
  return {trace / 2 - spread, trace / 2 + spread};
}

/// The local geometry of a map from the unit sphere, from its gradient at the point p.
struct Frame {
  TangentBasis sphere;
  Vector3 first, second;  // the images of the sphere's basis
  Vector3 normal;
  double area;  // per solid angle

  // Inlined, a caller pays only for the members that it reads.
  POUFLOW_INLINE Frame(const Matrix3& gradient, const Vector3& p)
      : sphere(p),
        first(gradient * sphere.first),
        second(gradient * sphere.second),
        normal(cross(first, second)),
        area(std::sqrt(dot(normal, normal))) {
    normal = normal * (1 / area);
  }

  POUFLOW_SHARED Vector3 first_dual() const { return cross(second, normal) * (1 / area); }
  POUFLOW_SHARED Vector3 second_dual() const { return cross(normal, first) * (1 / area); }

  /// Takes gradients on the sphere to gradients on the surface.
  POUFLOW_SHARED Matrix3 chain_rule() const {
    return outer(first_dual(), sphere.first) + outer(second_dual(), sphere.second);
  }

  POUFLOW_SHARED Matrix3 projector() const { return isotropic(1) - outer(normal, normal); }

  /// The larger of the two principal stretches from the unit sphere.
  POUFLOW_SHARED double largest_stretch() const {
    return std::sqrt(eigenvalues(dot(first, first) + dot(second, second), area * area)[1]);
  }
};

/// A quadrature rule on a surface, with the geometry at its points.
struct Samples {
  Vectors directions;  // on the parameter sphere
  Scalars weights;     // solid angles
  Vectors positions;
  Tensors gradient;

  Index size() const { return weights.size(); }
  [[gnu::always_inline]] Frame frame(Index i) const { return {at(gradient, i), at(directions, i)}; }
};

}  // namespace pouflow::detail
