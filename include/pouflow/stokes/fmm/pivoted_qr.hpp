#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/spatial/spatial_order.hpp"

namespace pouflow::detail {

/// Householder QR with column pivoting (Businger and Golub, 1965): A P = Q R. It stops at the
/// numerical rank, which Eigen's does not, and compiles in a small part of the time.
class PivotedQr {
 public:
  /// A column is dropped once what is left of it is below `threshold` times the largest.
  PivotedQr(RowMatrix matrix, double threshold)
      : r_(std::move(matrix)), pivots_(identity_order(r_.cols())), places_(pivots_) {
    double first = 0;
    for (Index k = 0; k < std::min(r_.rows(), r_.cols()); ++k) {
      const double length = move_longest_column_to(k);
      if (k == 0) first = length;
      if (!(length > threshold * first)) break;
      std::vector<double>& v = reflectors_.emplace_back(r_.rows());
      for (Index i = k; i < r_.rows(); ++i) v[i] = r_(i, k);
      const double half_square = length * (length + std::abs(v[k]));
      v[k] += std::copysign(length, v[k]);
      for (double& entry : v) entry /= std::sqrt(half_square);
      reflect(k, r_);
    }
    for (Index j = 0; j < r_.cols(); ++j) places_[pivots_[j]] = j;
  }

  Index rank() const { return std::ssize(reflectors_); }

  /// The column of R that belongs to column j of A.
  Index place(Index j) const { return places_[j]; }

  double r(Index i, Index j) const { return j < i ? 0 : r_(i, j); }

  /// The first `rank` columns of Q.
  RowMatrix basis() const {
    RowMatrix q = identity(r_.rows());
    for (Index k = rank() - 1; k >= 0; --k) reflect(k, q);
    return q;
  }

  /// The inverse of the leading `rank` by `rank` block of R.
  RowMatrix triangle_inverse() const {
    RowMatrix x = identity(rank());
    for (Index i = rank() - 1; i >= 0; --i) {
      for (Index k = i + 1; k < rank(); ++k)
        add_multiple(&x(i, k), -r_(i, k), &x(k, k), rank() - k);
      for (Index j = i; j < rank(); ++j) x(i, j) /= r_(i, i);
    }
    return x;
  }

 private:
  [[gnu::noinline]] static void add_multiple(double* to, double factor, const double* from,
                                             Index count) {
    for (Index j = 0; j < count; ++j) to[j] += factor * from[j];
  }

  RowMatrix identity(Index rows) const {
    RowMatrix result(rows, rank());
    std::fill_n(result.data(), result.size(), 0.0);
    for (Index k = 0; k < rank(); ++k) result(k, k) = 1;
    return result;
  }

  /// Pivots within the rows and columns from k on. Returns the length of the pivot column.
  double move_longest_column_to(Index k) {
    std::vector<double> squares(r_.cols());
    for (Index i = k; i < r_.rows(); ++i) {
      const double* row = &r_(i, 0);
      for (Index j = k; j < r_.cols(); ++j) squares[j] += row[j] * row[j];
    }
    const Index best = std::max_element(squares.begin() + k, squares.end()) - squares.begin();
    for (Index i = 0; i < r_.rows(); ++i) std::swap(r_(i, k), r_(i, best));
    std::swap(pivots_[k], pivots_[best]);
    return std::sqrt(squares[best]);
  }

  /// Applies I - v v^T, with the k-th reflector v, to the rows and columns from k on.
  void reflect(Index k, RowMatrix& matrix) const {
    const std::vector<double>& v = reflectors_[k];
    std::vector<double> parts(matrix.cols() - k);
    for (Index i = k; i < matrix.rows(); ++i)
      add_multiple(parts.data(), v[i], &matrix(i, k), std::ssize(parts));
    for (Index i = k; i < matrix.rows(); ++i)
      add_multiple(&matrix(i, k), -v[i], parts.data(), std::ssize(parts));
  }

  RowMatrix r_;
  std::vector<Index> pivots_, places_;
  std::vector<std::vector<double>> reflectors_;
};

}  // namespace pouflow::detail
