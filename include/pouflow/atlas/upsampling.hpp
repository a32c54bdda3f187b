#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "pouflow/atlas/chart_grids.hpp"
#include "pouflow/runtime/parallel.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

/// A quadrature on upsampled charts. It keeps only the points with a weight, in spatial order.
class UpsampledRule {
 public:
  UpsampledRule(std::shared_ptr<const ChartGrids> grids, double factor) : grids_(std::move(grids)) {
    std::vector<double> kept;
    std::vector<Vector3> directions;
    for (int c = 0; c < grids_->chart_count(); ++c) {
      const ChartGrid& grid = grids_->grid(c);
      const int side = static_cast<int>(std::lround(factor * grid.resolution)) - 1;
      const double h = pi / (side + 1);
      spacing_ = std::max(spacing_, grids_->chart_scale() * h);
      Chart& chart = charts_.emplace_back(Chart{RowMatrix(side, grid.side()), {}});
      for (int i = 0; i < side; ++i) {
        grid.line.dense_weights((i + 1) * h / grid.spacing() - 1, &chart.line(i, 0));
        for (int j = 0; j < side; ++j) {
          const Vector3 p = grids_->point(c, (i + 1) * h, (j + 1) * h);
          const double share = grids_->share(grids_->options().quadrature, c, p);
          if (share <= 0) continue;
          chart.kept.emplace_back(i * side + j, std::ssize(kept));
          kept.push_back(share * grids_->solid_angle(c, (i + 1) * h, (j + 1) * h) * h * h);
          directions.push_back(p);
        }
      }
    }
    const Index count = std::ssize(kept);
    const auto order = spatial_order(as_rows(directions), 4);
    weights_.resize(count);
    std::vector<Index> place(count);
    for (Index i = 0; i < count; ++i) {
      place[order[i]] = i;
      weights_[i] = kept[order[i]];
    }
    for (Chart& chart : charts_) {
      for (auto& point : chart.kept) point.second = place[point.second];
    }
  }

  Index size() const { return weights_.size(); }

  /// The largest angle between neighbouring points.
  double spacing() const { return spacing_; }

  /// Interpolates a field from the nodes to the rule's points.
  Vectors values(const Vectors& field) const {
    Vectors result(weights_.size(), 3);
    parallel_tasks(grids_->chart_count(), [&](Index c) {
      const Vectors fine = whole_chart(field, c);
      for (const auto& [from, to] : charts_[c].kept) set_row(result, to, at(fine, from));
    });
    return result;
  }

  /// A density per solid angle, times the quadrature weights.
  Vectors weighted(const Vectors& density) const { return scaled_rows(weights_, values(density)); }

  /// For each coarse node, the largest distance between neighbouring fine nodes of its chart.
  Scalars largest_chart_spacing(const Vectors& positions) const {
    Scalars result(grids_->size());
    parallel_tasks(grids_->chart_count(), [&](Index c) {
      const Vectors fine = whole_chart(positions, c);
      const Index side = charts_[c].line.rows();
      double largest = 0;
      for (Index i = 0; i + 1 < side; ++i) {
        for (Index a = i * side; a + 1 < (i + 1) * side; ++a) {
          for (const auto& [from, to] :
               {std::pair{a, a + 1}, {a, a + side}, {a, a + side + 1}, {a + 1, a + side}}) {
            largest = std::max(largest, (at(fine, from) - at(fine, to)).squaredNorm());
          }
        }
      }
      const ChartGrid& grid = grids_->grid(static_cast<int>(c));
      std::fill_n(&result[grid.first_node], grid.side() * grid.side(), std::sqrt(largest));
    });
    return result;
  }

 private:
  struct Chart {
    RowMatrix line;
    std::vector<std::pair<Index, Index>> kept;  // pairs (index in the chart, row of the result)
  };

  Vectors whole_chart(const Vectors& field, Index chart) const {
    const RowMatrix& line = charts_[chart].line;
    Vectors fine(line.rows() * line.rows(), 3);
    apply_both_ways<3>(line, field.data() + 3 * grids_->grid(static_cast<int>(chart)).first_node,
                       fine.data());
    return fine;
  }

  std::shared_ptr<const ChartGrids> grids_;
  std::vector<Chart> charts_;
  Scalars weights_;
  double spacing_ = 0;
};

}  // namespace pouflow::detail
