#pragma once

#include <cmath>

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

/// The eigenvalues of a symmetric 3 by 3 matrix, and its eigenvectors as the columns of `axes`.
/// It uses Jacobi's rotations (Golub and Van Loan, 2013, section 8.5), which compile far faster
/// than Eigen's solver.
struct SymmetricEigen {
  Vector3 values;
  Matrix3 axes = isotropic(1);

  explicit SymmetricEigen(Matrix3 matrix) {
    for (int turn = 0; turn < 24; ++turn) {
      const int p = turn % 3;
      const int q = (turn + 1) % 3;
      if (matrix(p, q) == 0) continue;
      const double angle = std::atan(2 * matrix(p, q) / (matrix(q, q) - matrix(p, p))) / 2;
      Matrix3 rotation = isotropic(1);
      rotation(p, p) = rotation(q, q) = std::cos(angle);
      rotation(p, q) = std::sin(angle);
      rotation(q, p) = -rotation(p, q);
      matrix = transposed(rotation) * matrix * rotation;
      matrix(p, q) = matrix(q, p) = 0;
      axes = axes * rotation;
    }
    values = {matrix(0, 0), matrix(1, 1), matrix(2, 2)};
  }

  /// A vector's components along the axes.
  Vector3 coordinates(const Vector3& v) const { return transposed(axes) * v; }
};

}  // namespace pouflow::detail
