#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <vector>

#include "pouflow/support/arrays.hpp"

namespace pouflow {

/// The method of interpolation between the nodes of a chart.
class Interpolation {
 public:
  /// The widest stencil that `lagrange` accepts.
  static constexpr int most_points = 12;

  /// A local polynomial through `points` by `points` nodes.
  static Interpolation lagrange(int points) {
    detail::require_between(points, 2, most_points, "the number of interpolation points");
    return {points, false};
  }

  /// A tensor-product cubic spline with not-a-knot ends.
  static Interpolation cubic_spline() { return {4, true}; }

  /// The width of the stencil along each coordinate.
  int points() const { return points_; }
  /// Whether the method is the cubic spline.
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

  /// Writes the weights of the values themselves, one for each node.
  void dense_weights(double x, double* row) const {
    const LineWeights local = weights(x);
    std::fill_n(row, nodes_, 0.0);
    for (int k = 0; k < local.count; ++k) {
      if (spline_) {
        for (int j = 0; j < nodes_; ++j) row[j] += local.values[k] * prefilter_(local.first + k, j);
      } else {
        row[local.first + k] = local.values[k];
      }
    }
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
    prefilter_.resize(n + 2, n);
    std::vector<double> upper(n + 2);
    for (int row = 3; row < n - 1; ++row) upper[row] = 1 / (4 - upper[row - 1]);
    // Column j is the spline that is one at node j and zero at the others.
    for (int j = 0; j < n; ++j) {
      const auto value = [j](int node) { return node == j ? 1.0 : 0.0; };
      const auto c = [&](int row) -> double& { return prefilter_(row, j); };
      for (const int node : {1, n - 2})
        c(node + 1) = (8 * value(node) - value(node - 1) - value(node + 1)) / 6;
      for (int row = 3; row < n - 1; ++row) c(row) = (6 * value(row - 1) - c(row - 1)) * upper[row];
      for (int row = n - 2; row >= 3; --row) c(row) -= upper[row] * c(row + 1);
      for (int k = 1; k >= 0; --k) {
        c(k) = 6 * value(k) - 4 * c(k + 1) - c(k + 2);
        c(n + 1 - k) = 6 * value(n - 1 - k) - 4 * c(n - k) - c(n - 1 - k);
      }
    }
  }

  bool spline_;
  int nodes_, width_;
  RowMatrix prefilter_;
  std::array<double, Interpolation::most_points> inverse_denominators_{};
};

/// Combines `count` rows that lie `stride` apart, in their first `Width` columns.
template <int Width>
std::array<double, Width> combine_rows(const double* weights, const double* rows, Index count,
                                       Index stride) {
  std::array<double, Width> sum{};
  for (Index i = 0; i < count; ++i, rows += stride) {
    for (int j = 0; j < Width; ++j) sum[j] += weights[i] * rows[j];
  }
  return sum;
}

/// The product of `line` and a row-major array. It skips the zeros at both ends of each row of
/// `line`, which for Lagrange interpolation are most of it.
[[gnu::noinline]] inline void banded_product(const RowMatrix& line, const double* in, Index columns,
                                             double* out) {
  constexpr int width = 16;
  using Block = Eigen::Array<double, width, 1>;
  for (Index i = 0; i < line.rows(); ++i, out += columns) {
    Index first = 0;
    Index end = line.cols();
    while (end > 1 && line(i, end - 1) == 0) --end;
    while (first + 1 < end && line(i, first) == 0) ++first;
    if (columns < width) {
      for (Index j = 0; j < columns; ++j)
        out[j] =
            combine_rows<1>(&line(i, first), in + first * columns + j, end - first, columns)[0];
      continue;
    }
    for (Index next = 0; next < columns; next += width) {
      const Index j = std::min(next, columns - width);  // the last block overlaps the one before
      Block sums = Block::Zero();
      for (Index k = first; k < end; ++k) sums += line(i, k) * Block::Map(in + k * columns + j);
      Block::Map(out + j) = sums;
    }
  }
}

/// Applies `line` along both directions of a square grid with `Components` values a node.
template <int Components>
void apply_both_ways(const RowMatrix& line, const double* grid, double* result) {
  const Index from = line.cols();
  const Index to = line.rows();
  RowMatrix half(to, from * Components);
  RowMatrix turned(from, to * Components);
  RowMatrix full(to, to * Components);
  const auto transpose = [](const double* in, Index rows, Index columns, double* out) {
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < columns; ++j)
        std::memcpy(out + (j * rows + i) * Components, in + (i * columns + j) * Components,
                    Components * sizeof(double));
    }
  };
  banded_product(line, grid, half.cols(), half.data());
  transpose(half.data(), to, from, turned.data());
  banded_product(line, turned.data(), turned.cols(), full.data());
  transpose(full.data(), to, to, result);
}

}  // namespace detail
}  // namespace pouflow
