#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

#include "pouflow/atlas/chart_grids.hpp"
#include "pouflow/atlas/transfer_tables.hpp"
#include "pouflow/runtime/executor/arena.hpp"

namespace pouflow::detail {

/// The stencil of one chart at the point p.
inline Stencil stencil_at(const ChartGrids& grids, int chart, const Vector3& p, double share) {
  const ChartGrid& grid = grids.grid(chart);
  const Eigen::Vector2d position = grids.node_coordinates(chart, p);
  const LineWeights u = grid.line.weights(position.x());
  const LineWeights v = grid.line.weights(position.y());
  const int stride = grid.line.coefficients();
  Stencil stencil{
      grid.first_coefficient + Index{u.first} * stride + v.first, stride, u.count, {}, {}};
  for (int k = 0; k < Interpolation::most_points; ++k) {
    stencil.along_u[k] = share * u.values[k];
    stencil.along_v[k] = v.values[k];
  }
  return stencil;
}

/// Its arrays lie in an arena that the grids outlive.
inline InterpolationTables interpolation_tables(const ChartGrids& grids, Arena& arena) {
  std::vector<InterpolationTables::Chart> charts;
  for (int c = 0; c < grids.chart_count(); ++c) {
    const ChartGrid& grid = grids.grid(c);
    const RowMatrix& prefilter = grid.line.prefilter();
    charts.push_back({grid.first_node, grid.first_coefficient, grid.side(),
                      grid.line.coefficients(), arena.borrow(prefilter.data(), prefilter.size())});
  }
  return {grids.chart_count(), grids.coefficient_count(), arena.copy(charts),
          grids.options().interpolation.points() <= 4};
}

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
  Interpolant(const ChartGrids& grids, const Field<Components>& field)
      : tables_(interpolation_tables(grids, arena_)),
        coefficients_(tables_.padded_count(), Components) {
    as_team(8 * coefficients_.size() + Scratch::alignment, [&](ThreadTeam team) {
      tables_.prepare(team, Components, field.data(), coefficients_.data());
    });
  }

  std::array<double, Components> operator()(const Stencil& stencil) const {
    std::array<double, Components> value{};
    tables_.add<Components>(coefficients_.data(), stencil, value.data());
    return value;
  }

 private:
  Arena arena_{Executor()};
  InterpolationTables tables_;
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
    copies_.push_back({static_cast<int>(size_++), static_cast<int>(node)});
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
        stencils_.push_back(stencil_at(*grids_, c, p, share));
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
    stencils_.push_back(stencil_at(*grids_, nearest_chart(*grids_, p), p, 1));
    rows_.push_back({size_++, 0, 0, end() - 1, end()});
  }

  /// Its arrays lie in an arena that this object outlives.
  TransferTables tables(Arena& arena) const {
    return {interpolation_tables(*grids_, arena),
            size_,
            std::ssize(copies_),
            std::ssize(rows_),
            arena.borrow(copies_),
            arena.borrow(rows_),
            arena.borrow(stencils_)};
  }

  template <int Components>
  Field<Components> operator()(const Field<Components>& field) const {
    Arena arena{Executor()};
    const TransferTables own = tables(arena);
    Field<Components> result(size_, Components);
    as_team(own.scratch_bytes(Components),
            [&](ThreadTeam team) { own.apply<Components>(team, field.data(), result.data()); });
    return result;
  }

 private:
  using Row = TransferTables::Row;

  int end() const { return static_cast<int>(stencils_.size()); }

  std::shared_ptr<const ChartGrids> grids_;
  Index size_ = 0;
  std::vector<TransferTables::Copy> copies_;
  std::vector<Row> rows_;
  std::vector<Stencil> stencils_;
};

}  // namespace pouflow::detail
