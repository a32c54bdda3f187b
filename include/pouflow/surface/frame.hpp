#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

/// The eigenvalues, smaller first, of a 2 by 2 matrix that has real ones.
inline Eigen::Vector2d eigenvalues(double trace, double determinant) {
  const double spread = std::sqrt(std::max(0.0, trace * trace / 4 - determinant));
  return {trace / 2 - spread, trace / 2 + spread};
}

/// The local geometry of a map from the unit sphere, from its gradient at the point p.
struct Frame {
  TangentBasis sphere;
  Vector3 first, second;  // the images of the sphere's basis
  Vector3 normal;
  double area;  // per solid angle

  Frame(const Matrix3& gradient, const Vector3& p)
      : sphere(p),
        first(gradient * sphere.first),
        second(gradient * sphere.second),
        normal(cross(first, second)),
        area(normal.norm()) {
    normal *= 1 / area;
  }

  Vector3 first_dual() const { return cross(second, normal) * (1 / area); }
  Vector3 second_dual() const { return cross(normal, first) * (1 / area); }

  /// Takes gradients on the sphere to gradients on the surface.
  Matrix3 chain_rule() const {
    return first_dual() * sphere.first.transpose() + second_dual() * sphere.second.transpose();
  }

  Matrix3 projector() const { return Matrix3::Identity() - normal * normal.transpose(); }

  /// The smallest and the largest stretch from the unit sphere.
  Eigen::Vector2d stretches() const {
    return eigenvalues(first.squaredNorm() + second.squaredNorm(), area * area)
        .cwiseMax(0)
        .cwiseSqrt();
  }
};

/// A quadrature rule on a surface, with the geometry at its points.
struct Samples {
  Vectors directions;  // on the parameter sphere
  Scalars weights;     // solid angles
  Vectors positions;
  Tensors gradient;

  Index size() const { return weights.size(); }
  Frame frame(Index i) const { return {at(gradient, i), at(directions, i)}; }
};

}  // namespace pouflow::detail
