#pragma once

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>
#include <functional>
#include <unsupported/Eigen/IterativeSolvers>

#include "pouflow/support/arrays.hpp"

// Eigen's GMRES on a function, through Eigen's protocol for matrix-free operators.
namespace pouflow::detail {
struct MatrixFree;
}

template <>
struct Eigen::internal::traits<pouflow::detail::MatrixFree>
    : Eigen::internal::traits<Eigen::SparseMatrix<double>> {};

namespace pouflow::detail {

using LinearMap = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

struct MatrixFree : Eigen::EigenBase<MatrixFree> {
  using Scalar = double;
  using RealScalar = double;
  using StorageIndex = int;
  enum {
    ColsAtCompileTime = Eigen::Dynamic,
    MaxColsAtCompileTime = Eigen::Dynamic,
    IsRowMajor = 0
  };

  const LinearMap* map = nullptr;
  Index length = 0;

  Index rows() const { return length; }
  Index cols() const { return length; }
  Eigen::VectorXd operator*(const Eigen::VectorXd& x) const { return x.isZero(0) ? x : (*map)(x); }
};

/// Stops at the relative residual `tolerance`, or after `iterations`.
inline Eigen::VectorXd gmres(const LinearMap& map, const Eigen::VectorXd& side, double tolerance,
                             int iterations) {
  MatrixFree matrix;
  matrix.map = &map;
  matrix.length = side.size();
  Eigen::GMRES<MatrixFree, Eigen::IdentityPreconditioner> solver(matrix);
  solver.setTolerance(tolerance);
  solver.setMaxIterations(iterations);
  solver.set_restart(iterations);
  return solver.solve(side);
}

}  // namespace pouflow::detail
