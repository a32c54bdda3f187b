#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/atlas/atlas.hpp"
#include "pouflow/surface/difference_tables.hpp"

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

  /// Its arrays lie in an arena that this object outlives.
  DifferenceTables tables(Arena& arena) const {
    DifferenceTables result{.size = grids_->size(),
                            .line_count = std::ssize(lines_),
                            .longest_line = longest_line_,
                            .half_width = half_width_,
                            .lines = arena.borrow(lines_),
                            .nodes = arena.borrow(grids_->nodes()),
                            .weights = arena.borrow(grids_->weights()),
                            .coordinate_gradients = arena.borrow(grids_->coordinate_gradients()),
                            .padding = padding_.tables(arena)};
    std::copy(stencil_.begin(), stencil_.end(), result.stencil);
    if (blending_) result.blending = blending_->tables(arena);
    return result;
  }

  /// The same for the host.
  const DifferenceTables& tables() const {
    return resident_.on({}, [&](Arena& arena) { return tables(arena); }).here;
  }

  template <int Components>
  Field<3 * Components> gradient(const Field<Components>& field) const {
    require_rows(field, grids_->size(), "the field");
    Field<3 * Components> result(field.rows(), 3 * Components);
    as_team(tables().scratch_bytes(Components), [&](ThreadTeam team) {
      tables().template gradient<Components>(team, field.data(), result.data());
    });
    return result;
  }

  template <int Components>
  Field<Components / 3> divergence(const Field<Components>& field) const {
    require_rows(field, grids_->size(), "the field");
    Field<Components / 3> result(field.rows(), Components / 3);
    as_team(tables().scratch_bytes(Components), [&](ThreadTeam team) {
      tables().template divergence<Components>(team, field.data(), result.data());
    });
    return result;
  }

 private:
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

  std::shared_ptr<const ChartGrids> grids_;
  int half_width_;
  std::vector<double> stencil_;
  Index longest_line_ = 0;
  std::vector<DifferenceTables::Line> lines_;
  Transfer padding_;
  std::optional<Transfer> blending_;
  Resident<DifferenceTables> resident_;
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
