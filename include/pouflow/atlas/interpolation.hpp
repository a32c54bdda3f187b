#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "pouflow/support/arrays.hpp"

namespace pouflow {

/// How values between the nodes of a chart are found.
class Interpolation {
 public:
  static constexpr int most_points = 12;

  /// A local polynomial through `points` by `points` nodes.
  static Interpolation lagrange(int points) {
    detail::require_between(points, 2, most_points, "the number of interpolation points");
    return {points, false};
  }

  /// A tensor-product cubic spline with not-a-knot ends.
  static Interpolation cubic_spline() { return {4, true}; }

  int points() const { return points_; }
  bool is_spline() const { return spline_; }

 private:
  Interpolation(int points, bool spline) : points_(points), spline_(spline) {}

  int points_;
  bool spline_;
};

namespace detail {

struct LineWeights {
  int first = 0, count = 0;
  std::array<double, Interpolation::most_points> values{};
};

/// Interpolation along one line of nodes at 0, 1, ... Weights apply to *coefficients*:
/// the values themselves for Lagrange, and B-spline amplitudes for a spline.
class LineInterpolation {
 public:
  LineInterpolation(Interpolation method, int nodes)
      : spline_(method.is_spline()), nodes_(nodes), width_(std::min(method.points(), nodes)) {
    if (spline_) solve_for_spline();
    for (int k = 0; k < width_; ++k) {
      double product = 1;
      for (int j = 0; j < width_; ++j) product *= j == k ? 1 : k - j;
      inverse_denominators_[k] = 1 / product;
    }
  }

  int coefficients() const { return spline_ ? nodes_ + 2 : nodes_; }

  /// Turns values into spline coefficients; empty for Lagrange.
  const RowMatrix& prefilter() const { return prefilter_; }

  LineWeights weights(double x) const { return spline_ ? spline_weights(x) : lagrange_weights(x); }

  /// The weights of the values themselves.
  Eigen::RowVectorXd dense_weights(double x) const {
    const LineWeights local = weights(x);
    Eigen::RowVectorXd row = Eigen::RowVectorXd::Zero(nodes_);
    for (int k = 0; k < local.count; ++k) {
      if (spline_) {
        row += local.values[k] * prefilter_.row(local.first + k);
      } else {
        row[local.first + k] = local.values[k];
      }
    }
    return row;
  }

 private:
  LineWeights lagrange_weights(double x) const {
    LineWeights result;
    result.count = width_;
    result.first =
        std::clamp(static_cast<int>(std::floor(x + 1 - width_ / 2.0)), 0, nodes_ - width_);
    x -= result.first;
    double product = 1;
    for (int k = 0; k < width_; ++k) {
      result.values[k] = product * inverse_denominators_[k];
      product *= x - k;
    }
    product = 1;
    for (int k = width_ - 1; k >= 0; --k) {
      result.values[k] *= product;
      product *= x - k;
    }
    return result;
  }

  LineWeights spline_weights(double x) const {
    const int cell = std::clamp(static_cast<int>(std::floor(x)), 0, nodes_ - 2);
    const double t = x - cell;
    const double s = 1 - t;
    return {cell,
            4,
            {s * s * s / 6, 2.0 / 3 - t * t * (1 - t / 2), 2.0 / 3 - s * s * (1 - s / 2),
             t * t * t / 6}};
  }

  // With not-a-knot ends the spline is one cubic over the first three nodes, which fixes the
  // coefficient of the second node. A tridiagonal solve gives those between the two ends.
  void solve_for_spline() {
    const int n = nodes_;
    RowMatrix& c = prefilter_ = RowMatrix::Zero(n + 2, n);
    for (const int node : {1, n - 2}) {
      c.row(node + 1).segment(node - 1, 3) << -1.0 / 6, 8.0 / 6, -1.0 / 6;
    }
    Eigen::VectorXd upper = Eigen::VectorXd::Zero(n + 2);
    for (int row = 3; row < n - 1; ++row) {
      upper[row] = 1 / (4 - upper[row - 1]);
      c(row, row - 1) = 6;
      c.row(row) = (c.row(row) - c.row(row - 1)) * upper[row];
    }
    for (int row = n - 2; row >= 3; --row) c.row(row) -= upper[row] * c.row(row + 1);
    for (int k = 1; k >= 0; --k) {
      c.row(k) = -4 * c.row(k + 1) - c.row(k + 2);
      c(k, k) += 6;
      c.row(n + 1 - k) = -4 * c.row(n - k) - c.row(n - 1 - k);
      c(n + 1 - k, n - 1 - k) += 6;
    }
  }

  bool spline_;
  int nodes_, width_;
  RowMatrix prefilter_;
  std::array<double, Interpolation::most_points> inverse_denominators_{};
};

/// Applies `line` along both directions of a square grid with `components` values a node.
inline void apply_both_ways(const RowMatrix& line, const double* grid, Index components,
                            double* result) {
  const Index from = line.cols();
  const Index to = line.rows();
  const RowMatrix half = line * Eigen::Map<const RowMatrix>(grid, from, from * components);
  RowMatrix turned(from, to * components);
  const auto transpose = [&](const double* in, Index rows, Index columns, double* out) {
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < columns; ++j) {
        for (Index c = 0; c < components; ++c) {
          out[(j * rows + i) * components + c] = in[(i * columns + j) * components + c];
        }
      }
    }
  };
  transpose(half.data(), to, from, turned.data());
  const RowMatrix full = line * turned;
  transpose(full.data(), to, to, result);
}

}  // namespace detail
}  // namespace pouflow
