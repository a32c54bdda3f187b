#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

#include "pouflow/atlas/chart_grids.hpp"
#include "pouflow/runtime/parallel.hpp"

namespace pouflow::detail {

/// The interpolation weights of one chart at one point, times that chart's share of the value.
struct Stencil {
  Index first;
  int stride, rows;
  std::array<double, Interpolation::most_points> along_u, along_v;

  Stencil(const ChartGrids& grids, int chart, const Vector3& p, double share) {
    const ChartGrid& grid = grids.grid(chart);
    const Eigen::Vector2d position = grids.node_coordinates(chart, p);
    const LineWeights u = grid.line.weights(position.x());
    const LineWeights v = grid.line.weights(position.y());
    stride = grid.line.coefficients();
    first = grid.first_coefficient + Index{u.first} * stride + v.first;
    rows = u.count;
    along_u = u.values;
    along_v = v.values;
    for (double& weight : along_u) weight *= share;
  }
};

/// The chart whose centre is nearest, where stencils are best centred.
inline int nearest_chart(const ChartGrids& grids, const Vector3& p) {
  int best = 0;
  for (int c = 1; c < grids.chart_count(); ++c) {
    if (grids.grid(c).center.dot(p) > grids.grid(best).center.dot(p)) best = c;
  }
  return best;
}

/// A field at the nodes, ready to be read between them.
template <int Components>
class Interpolant {
 public:
  using Value = std::array<double, Components>;

  Interpolant(const ChartGrids& grids, const Field<Components>& field)
      : narrow_(grids.options().interpolation.points() <= 4),
        coefficients_(grids.coefficient_count() + Interpolation::most_points, Components) {
    // Rows are read at full width, so the last one reads past the end, with zero weights.
    std::fill_n(&coefficients_(grids.coefficient_count(), 0),
                Interpolation::most_points * Components, 0.0);
    parallel_tasks(grids.chart_count(), [&](Index chart) {
      const ChartGrid& grid = grids.grid(static_cast<int>(chart));
      const double* values = field.data() + grid.first_node * Components;
      double* result = coefficients_.data() + grid.first_coefficient * Components;
      if (grids.options().interpolation.is_spline()) {
        apply_both_ways<Components>(grid.line.prefilter(), values, result);
      } else {
        std::copy_n(values, Index{grid.side()} * grid.side() * Components, result);
      }
    });
  }

  Value operator()(const Stencil& stencil) const {
    return narrow_ ? read<4>(stencil) : read<Interpolation::most_points>(stencil);
  }

 private:
  // A row of the stencil is contiguous, so summing the rows first is all vector work.
  template <int Width>
  Value read(const Stencil& stencil) const {
    using Line = Eigen::Array<double, Width * Components, 1>;
    Line line = Line::Zero();
    const double* row = &coefficients_(stencil.first, 0);
    for (int i = 0; i < stencil.rows; ++i, row += Index{stencil.stride} * Components)
      line += stencil.along_u[i] * Line::Map(row);
    return combine_rows<Components>(stencil.along_v.data(), line.data(), Width, Components);
  }

  bool narrow_;
  Field<Components> coefficients_;
};

/// A fixed linear map from the nodes to a list of points.
class Transfer {
 public:
  explicit Transfer(std::shared_ptr<const ChartGrids> grids) : grids_(std::move(grids)) {}

  Transfer(std::shared_ptr<const ChartGrids> grids, const Vectors& points)
      : Transfer(std::move(grids)) {
    for (Index i = 0; i < points.rows(); ++i) add_blend(at(points, i));
  }

  /// Replaces each node's value by the weighted mean of all charts' values there.
  static Transfer blending(const std::shared_ptr<const ChartGrids>& grids) {
    Transfer result(grids);
    for (int c = 0; c < grids->chart_count(); ++c) {
      const ChartGrid& grid = grids->grid(c);
      for (Index node = grid.first_node; node < grid.node(grid.side(), 0); ++node) {
        result.add_blend(at(grids->nodes(), node), c, node);
      }
    }
    return result;
  }

  Index size() const { return size_; }

  void add_copy(Index node) {
    copies_.emplace_back(static_cast<int>(size_++), static_cast<int>(node));
  }

  /// Appends a row that is left without a value.
  void add_unused() { ++size_; }

  /// Appends the point p. If it is a node of `own_chart`, that chart needs no stencil.
  void add_blend(const Vector3& p, int own_chart = -1, Index own_node = 0) {
    const Partition& partition = grids_->options().blending;
    const double sum = grids_->bump_sum(partition, p);
    Row row{size_++, own_node, 0, end(), 0};
    for (int c = 0; c < grids_->chart_count(); ++c) {
      const double share = partition.bump(grids_->grid(c).center.dot(p)) / sum;
      if (c == own_chart) {
        row.weight = share;
      } else if (share > 0) {
        stencils_.emplace_back(*grids_, c, p, share);
      }
    }
    row.end = end();
    rows_.push_back(row);
  }

  /// Appends the point p, read from a node that lies on it, or else from the nearest chart.
  void add_nearest(const Vector3& p) {
    for (int c = 0; c < grids_->chart_count(); ++c) {
      const ChartGrid& grid = grids_->grid(c);
      if (grid.center.dot(p) < 1e-9 || !grids_->covers(c, p)) continue;
      const Eigen::Vector2d place = grids_->node_coordinates(c, p);
      const auto i = static_cast<int>(std::lround(place.x()));
      const auto j = static_cast<int>(std::lround(place.y()));
      if (std::max(std::abs(place.x() - i), std::abs(place.y() - j)) < 1e-7 &&
          std::min(i, j) >= 0 && std::max(i, j) < grid.side()) {
        add_copy(grid.node(i, j));
        return;
      }
    }
    stencils_.emplace_back(*grids_, nearest_chart(*grids_, p), p, 1);
    rows_.push_back({size_++, 0, 0, end() - 1, end()});
  }

  template <int Components>
  Field<Components> operator()(const Field<Components>& field) const {
    const Interpolant<Components> interpolant(*grids_, field);
    Field<Components> result(size_, Components);
    for (const auto& [to, from] : copies_)
      std::memcpy(&result(to, 0), &field(from, 0), Components * sizeof(double));
    parallel_for(std::ssize(rows_), [&](Index i) {
      const Row& row = rows_[i];
      typename Interpolant<Components>::Value sum;
      for (int c = 0; c < Components; ++c) sum[c] = row.weight * field(row.node, c);
      for (int s = row.begin; s < row.end; ++s) {
        const auto part = interpolant(stencils_[s]);
        for (int c = 0; c < Components; ++c) sum[c] += part[c];
      }
      for (int c = 0; c < Components; ++c) result(row.place, c) = sum[c];
    });
    return result;
  }

 private:
  /// Row `place` of the result is `weight` times the value at `node`, plus a range of stencils.
  struct Row {
    Index place, node;
    double weight;
    int begin, end;
  };

  int end() const { return static_cast<int>(stencils_.size()); }

  std::shared_ptr<const ChartGrids> grids_;
  Index size_ = 0;
  std::vector<std::pair<int, int>> copies_;  // pairs (row of the result, node)
  std::vector<Row> rows_;
  std::vector<Stencil> stencils_;
};

}  // namespace pouflow::detail
