#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "pouflow/stokes/backends/target_block.hpp"
#include "pouflow/stokes/fmm/operators.hpp"
#include "pouflow/stokes/fmm/plan.hpp"
#include "pouflow/stokes/fmm/potentials.hpp"
#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow::detail {

/// Each box's outgoing and incoming expansions: four charges at each point of a lattice.
class Expansions {
 public:
  /// Makes the outgoing ones. The sources are in the plan's order, and lengths are about one.
  Expansions(const Plan& plan, const FmmOperators& operators, const Sources& sources)
      : plan_(plan),
        operators_(operators),
        outgoing_(plan.boxes.size()),
        incoming_(plan.boxes.size()),
        rows_(sources.points.rows(), sources.normals != nullptr ? 9 : 7) {
    rows_.leftCols(3) = sources.points;
    rows_.middleCols(3, 3) = sources.strengths;
    if (sources.normals != nullptr) {
      rows_.rightCols(3) = *sources.normals;
    } else {
      rows_.col(6) = sources.outflows != nullptr ? *sources.outflows : Scalars::Zero(rows_.rows());
    }
    for (auto level = plan.levels.rbegin(); level != plan.levels.rend(); ++level) {
      for_each_batch(*level, [&](Range batch) { pass_up(batch); });
    }
  }

  void make_incoming() {
    for (const Range& level : plan_.levels)
      for_each_batch(level, [&](Range batch) { pass_down(batch); });
  }

  bool has_incoming(Index box) const { return incoming_[box].size() > 0; }

  /// An expansion as sources, with the rows (position, force, outflow).
  Field<7> outgoing(Index box) const {
    return as_sources(box, outgoing_[box], FmmOperators::inner);
  }
  Field<7> incoming(Index box) const {
    return as_sources(box, incoming_[box], FmmOperators::outer);
  }

 private:
  using Charges = Eigen::MatrixX4d;

  /// One expansion on its way to the check points of a box of the batch.
  struct Trip {
    const Charges* charges;
    const std::vector<int>* order;
    Vector3 shift;
    Index slot;
  };

  /// The potentials at the check points of some boxes, side by side, and what is still to add.
  struct Batch {
    Eigen::MatrixXd potentials;
    std::vector<Index> boxes;
    std::array<std::vector<Trip>, FmmOperators::kinds> trips;
  };

  template <std::invocable<Range> Work>
  static void for_each_batch(Range level, const Work& work) {
    constexpr Index size = 16;
    parallel_tasks((level.size() + size - 1) / size, [&](Index k) {
      work({level.first + k * size, std::min(level.end, level.first + (k + 1) * size)});
    });
  }

  Batch empty_batch(Range range) const {
    return {Eigen::MatrixXd::Zero(operators_.size(), 4 * range.size()), {}, {}};
  }

  void pass_up(Range range) {
    Batch batch = empty_batch(range);
    for (Index b = range.first; b < range.end; ++b) {
      const Box& box = plan_.boxes[b];
      if (box.sources.size() == 0) continue;
      batch.boxes.push_back(b);
      if (box.is_leaf()) add_sources(batch, FmmOperators::outer, box.sources);
      for (Index child = box.children.first; child < box.children.end; ++child) {
        add_trip(batch, child, outgoing_[child], FmmOperators::to_parent);
      }
    }
    fit(batch, operators_.outgoing_fit(), outgoing_);
  }

  void pass_down(Range range) {
    Batch batch = empty_batch(range);
    for (Index b = range.first; b < range.end; ++b) {
      const Box& box = plan_.boxes[b];
      const bool inherits = box.parent >= 0 && has_incoming(box.parent);
      if (box.targets.size() == 0 || (!inherits && box.gathered.empty() && box.translated.empty()))
        continue;
      batch.boxes.push_back(b);
      if (inherits) add_trip(batch, box.parent, incoming_[box.parent], FmmOperators::to_child);
      for (const Index s : box.gathered)
        add_sources(batch, FmmOperators::inner, plan_.boxes[s].sources);
      for (const Index s : box.translated) add_trip(batch, s, outgoing_[s], 0);
    }
    fit(batch, operators_.incoming_fit(), incoming_);
  }

  // To the batch's last box. A far trip finds its own kind.
  void add_trip(Batch& batch, Index from, const Charges& charges, int kind) const {
    if (charges.size() == 0) return;
    const Box& box = plan_.boxes[batch.boxes.back()];
    const Vector3 shift = plan_.boxes[from].center - box.center;
    const bool far = kind < FmmOperators::far_kinds;
    const Vector3 offset =
        far ? Vector3((shift / (2 * box.half_width)).array().round()) : shift.cwiseSign();
    const FmmOperators::Route& route = operators_.route(offset.cast<int>());
    batch.trips[far ? route.kind : kind].push_back(
        {&charges, &route.order, shift, std::ssize(batch.boxes) - 1});
  }

  void add_sources(Batch& batch, double scale, Range sources) const {
    const Box& box = plan_.boxes[batch.boxes.back()];
    const Vectors points = operators_.lattice(box.center, scale * box.half_width);
    Field<4> values = Field<4>::Zero(points.rows(), 4);
    using Block = TargetBlock<Simd<double>, 3, 4>;
    for (Index first = 0; first < points.rows(); first += Block::size) {
      Block block(&points(first, 0), points.rows() - first);
      if (rows_.cols() == 9) {
        block.add<false>(StressletPotentials<Simd<double>>{}, &rows_(sources.first, 0),
                         sources.size());
      } else {
        block.add<false>(StokesletPotentials<Simd<double>>{}, &rows_(sources.first, 0),
                         sources.size());
      }
      block.add_to(&values(first, 0), box.half_width);
    }
    values.col(3) +=
        values.leftCols(3).cwiseProduct(points.rowwise() - box.center.transpose()).rowwise().sum();
    batch.potentials.middleCols(4 * (std::ssize(batch.boxes) - 1), 4) += values;
  }

  void translate(Batch& batch, int kind) const {
    constexpr Index most = 24;  // so that the product stays in the cache
    const Index n = operators_.size();
    const std::vector<Trip>& trips = batch.trips[kind];
    for (Index first = 0; first < std::ssize(trips); first += most) {
      const Index count = std::min(most, std::ssize(trips) - first);
      Eigen::MatrixXd in(n, 4 * count);
      for (Index k = 0; k < count; ++k) {
        const Trip& trip = trips[first + k];
        for (Index c = 0; c < 4; ++c) {
          for (Index i = 0; i < n; ++i) in((*trip.order)[i], 4 * k + c) = (*trip.charges)(i, c);
        }
        in.col(4 * k + 3) += trip.shift.x() * in.col(4 * k) + trip.shift.y() * in.col(4 * k + 1) +
                             trip.shift.z() * in.col(4 * k + 2);
      }
      const Eigen::MatrixXd out = operators_.translation(kind)(in);
      for (Index k = 0; k < count; ++k) {
        const Trip& trip = trips[first + k];
        for (Index c = 0; c < 4; ++c) {
          for (Index i = 0; i < n; ++i)
            batch.potentials(i, 4 * trip.slot + c) += out((*trip.order)[i], 4 * k + c);
        }
      }
    }
  }

  void fit(Batch& batch, const Factored& inverse, std::vector<Charges>& result) const {
    if (batch.boxes.empty()) return;
    for (int kind = 0; kind < FmmOperators::kinds; ++kind) translate(batch, kind);
    const Eigen::MatrixXd charges = inverse(batch.potentials.leftCols(4 * std::ssize(batch.boxes)));
    for (Index k = 0; k < std::ssize(batch.boxes); ++k)
      result[batch.boxes[k]] = charges.middleCols(4 * k, 4);
  }

  Field<7> as_sources(Index b, const Charges& charges, double scale) const {
    const Box& box = plan_.boxes[b];
    const Vectors arms = operators_.lattice(Vector3::Zero(), scale * box.half_width);
    Field<7> rows(arms.rows(), 7);
    for (Index i = 0; i < rows.rows(); ++i) {
      const Vector3 force = charges.row(i).head<3>();
      rows.row(i).head<3>() = at(arms, i) + box.center;
      rows.row(i).segment<3>(3) = force;
      rows(i, 6) = at(arms, i).dot(force) - charges(i, 3);
    }
    return rows;
  }

  const Plan& plan_;
  const FmmOperators& operators_;
  std::vector<Charges> outgoing_, incoming_;
  RowMatrix rows_;
};

}  // namespace pouflow::detail
