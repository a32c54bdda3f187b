#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/atlas/atlas.hpp"

namespace pouflow {

/// How `OversetFD` fills the ghost nodes, where a stencil reaches beyond its chart.
enum class Coupling {
  /// Ghost values and derivatives are blended from all charts, so that overlapping charts agree.
  blended,
  /// Each ghost node reads one chart. This is faster, but the field must already agree in all
  /// charts. On `Hemispheres`, most ghost nodes are nodes of the opposite chart, and are copied.
  direct,
};

namespace detail {

/// The implementation of `OversetFD`, with the order known only at run time.
class Differences {
 public:
  Differences(const std::shared_ptr<const ChartGrids>& grids, int order, Coupling coupling)
      : grids_(grids), half_width_(order / 2), padding_(grids) {
    if (coupling == Coupling::blended) blending_ = Transfer::blending(grids);
    double ratio = 1;
    for (int k = 1; k <= half_width_; ++k) {
      ratio *= static_cast<double>(half_width_ + 1 - k) / (half_width_ + k);
      stencil_.push_back((k % 2 == 1 ? ratio : -ratio) / k);
    }
    for (int c = 0; c < grids->chart_count(); ++c) pad_chart(c);
  }

  const ChartGrids& grids() const { return *grids_; }
  const std::shared_ptr<const ChartGrids>& shared_grids() const { return grids_; }
  int order() const { return 2 * half_width_; }
  Coupling coupling() const { return blending_ ? Coupling::blended : Coupling::direct; }

  template <int Components>
  Field<3 * Components> gradient(const Field<Components>& field) const {
    Field<3 * Components> result(field.rows(), 3 * Components);
    differentiate(field,
                  [&](Index node, const double* du, const double* dv, const double* gradients) {
                    for (int c = 0; c < Components; ++c) {
                      for (int k = 0; k < 3; ++k) {
                        result(node, 3 * c + k) = du[c] * gradients[k] + dv[c] * gradients[3 + k];
                      }
                    }
                  });
    return blending_ ? (*blending_)(result) : std::move(result);
  }

  template <int Components>
  Field<Components / 3> divergence(const Field<Components>& field) const {
    Field<Components / 3> result(field.rows(), Components / 3);
    differentiate(field,
                  [&](Index node, const double* du, const double* dv, const double* gradients) {
                    for (int c = 0; c < Components / 3; ++c) {
                      double sum = 0;
                      for (int k = 0; k < 3; ++k) {
                        sum += du[3 * c + k] * gradients[k] + dv[3 * c + k] * gradients[3 + k];
                      }
                      result(node, c) = sum;
                    }
                  });
    return blending_ ? (*blending_)(result) : std::move(result);
  }

 private:
  /// One line of a chart's nodes, and where it starts among the padded values.
  struct Line {
    Index first_node, first_padded;
    int nodes;
    double inverse_spacing;
  };

  void pad_chart(int chart) {
    const ChartGrid& grid = grids_->grid(chart);
    const int side = grid.side();
    const double h = grid.spacing();
    longest_line_ = std::max<Index>(longest_line_, side);
    for (int i = -half_width_; i < side + half_width_; ++i) {
      for (int j = -half_width_; j < side + half_width_; ++j) {
        const bool in_rows = i >= 0 && i < side;
        const bool in_columns = j >= 0 && j < side;
        if (in_rows && in_columns) {
          if (j == 0) lines_.push_back({grid.node(i, 0), padding_.size(), side, 1 / h});
          padding_.add_copy(grid.node(i, j));
        } else if (in_rows || in_columns) {
          const Vector3 p = grids_->point(chart, (i + 1) * h, (j + 1) * h);
          blending_ ? padding_.add_blend(p) : padding_.add_nearest(p);
        } else {
          padding_.add_unused();  // no difference reads a corner
        }
      }
    }
  }

  template <int Components, std::copy_constructible Use>
  void differentiate(const Field<Components>& field, const Use& use) const {
    require_rows(field, grids_->size(), "the field");
    const Field<Components> padded = padding_(field);
    // Each thread takes consecutive lines, so that it reuses its buffers and its cache.
    const Index tasks = std::min<Index>(std::ssize(lines_), thread_count());
    parallel_tasks(tasks, [&](Index task) {
      std::vector<double> du(longest_line_ * Components);
      std::vector<double> dv(du.size());
      for (Index l = std::ssize(lines_) * task / tasks; l < std::ssize(lines_) * (task + 1) / tasks;
           ++l) {
        const Line& line = lines_[l];
        const double* values = &padded(line.first_padded, 0);
        const Index count = Index{line.nodes} * Components;
        central_differences(values, count, Index{line.nodes + order()} * Components,
                            line.inverse_spacing, du.data());
        central_differences(values, count, Components, line.inverse_spacing, dv.data());
        for (Index j = 0; j < line.nodes; ++j) {
          const Index node = line.first_node + j;
          use(node, &du[j * Components], &dv[j * Components],
              &grids_->coordinate_gradients()(node, 0));
        }
      }
    });
  }

  /// Differentiates `count` consecutive values, whose stencil neighbours lie `stride` apart.
  [[gnu::noinline]] void central_differences(const double* values, Index count, Index stride,
                                             double scale, double* result) const {
    // A line has at least five values. The last block overlaps the one before.
    if (count < 16) {
      for (Index j = 0; j < count; j += 4)
        block<4>(values, std::min(j, count - 4), stride, scale, result);
    } else {
      for (Index j = 0; j < count; j += 16)
        block<16>(values, std::min(j, count - 16), stride, scale, result);
    }
  }

  template <int Width>
  void block(const double* values, Index first, Index stride, double scale, double* result) const {
    using Block = Eigen::Array<double, Width, 1>;
    Block sums = Block::Zero();
    const double* ahead = values + first;
    const double* behind = ahead;
    for (const double weight : stencil_) {
      ahead += stride;
      behind -= stride;
      sums += (scale * weight) * (Block::Map(ahead) - Block::Map(behind));
    }
    Block::Map(result + first) = sums;
  }

  std::shared_ptr<const ChartGrids> grids_;
  int half_width_;
  std::vector<double> stencil_;
  Index longest_line_ = 0;
  std::vector<Line> lines_;
  Transfer padding_;
  std::optional<Transfer> blending_;
};

template <int Order>
concept DifferenceOrder = Order >= 4 && Order <= 24 && Order % 2 == 0;

}  // namespace detail

/// The gradient and the divergence on the unit sphere, in Cartesian components, by central
/// differences on each chart of an atlas. `Order` is even, from 4 to 24. Copies share their data.
template <int Order = 12>
requires detail::DifferenceOrder<Order>
class OversetFD {
 public:
  /// Builds the stencils for fields at the nodes of `atlas`.
  template <ChartFamily Charts>
  explicit OversetFD(const Atlas<Charts>& atlas, Coupling coupling = Coupling::blended)
      : internals_(
            std::make_shared<detail::Differences>(detail::Internals::of(atlas), Order, coupling)) {}

  /// The gradient of a field. Column 3 i + j is the derivative of component i along axis j.
  template <int Components>
  Field<3 * Components> gradient(const Field<Components>& field) const {
    return internals_->gradient(field);
  }

  /// The divergence of a field over its last index: vectors give scalars, and tensors give vectors.
  template <int Components>
  Field<Components / 3> divergence(const Field<Components>& field) const
      requires(Components % 3 == 0) {
    return internals_->divergence(field);
  }

 private:
  friend detail::Internals;
  std::shared_ptr<const detail::Differences> internals_;
};

}  // namespace pouflow
