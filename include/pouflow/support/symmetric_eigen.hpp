#pragma once

#include <Eigen/Eigenvalues>

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

/// The eigenvalues of a symmetric matrix, and its eigenvectors as the columns of `axes`.
struct SymmetricEigen {
  Vector3 values;
  Matrix3 axes;

  explicit SymmetricEigen(const Matrix3& matrix) {
    const Eigen::SelfAdjointEigenSolver<Matrix3> solver(matrix);
    values = solver.eigenvalues();
    axes = solver.eigenvectors();
  }

  /// A vector's components along the axes.
  Vector3 coordinates(const Vector3& v) const { return axes.transpose() * v; }
};

}  // namespace pouflow::detail
