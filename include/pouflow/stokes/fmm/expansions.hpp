#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <deque>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/backends/target_block.hpp"
#include "pouflow/stokes/fmm/operators.hpp"
#include "pouflow/stokes/fmm/plan.hpp"
#include "pouflow/stokes/fmm/potentials.hpp"
#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow::detail {

/// Each box's multipole and local expansions: four equivalent charges at each point of a lattice on
/// a cube's surface (Ying, Biros and Zorin, 2004).
class Expansions {
 public:
  /// Four charges, or four potentials, at each point of a lattice.
  using Charges = Field<4>;

  /// The upward pass, which makes the multipole expansions. The sources are in the plan's order,
  /// and lengths are about one.
  Expansions(const Plan& plan, const FmmOperators& operators, const Sources& sources)
      : Expansions(plan, operators, sources, std::vector<Charges>(plan.boxes.size())) {
    for (std::size_t level = plan.levels.size(); level-- > 0;)
      for_each_batch(plan.levels[level], [&](Range batch) { p2m_and_m2m(batch); });
  }

  /// With the multipole expansions given, as they are for a locally essential tree.
  Expansions(const Plan& plan, const FmmOperators& operators, const Sources& sources,
             std::vector<Charges> multipoles)
      : plan_(plan),
        operators_(operators),
        multipoles_(std::move(multipoles)),
        locals_(plan.boxes.size()),
        rows_(as_rows(sources)) {}

  std::vector<Charges> multipoles() && { return std::move(multipoles_); }

  void downward_pass() {
    for (const Range& level : plan_.levels)
      for_each_batch(level, [&](Range batch) { l2l_p2l_and_m2l(batch); });
  }

  bool has_local(Index box) const { return locals_[box].size() > 0; }

  /// An expansion as sources, with the rows (position, force, outflow).
  Field<7> multipole_sources(Index box) const {
    return as_sources(box, multipoles_[box], FmmOperators::inner);
  }
  Field<7> local_sources(Index box) const {
    return as_sources(box, locals_[box], FmmOperators::outer);
  }

 private:
  /// One M2M, M2L or L2L. `shift` is the centre of the source box less that of the target box.
  struct Translation {
    const Charges* from;
    Charges* to;
    const std::vector<int>* order;
    Vector3 shift;
  };

  /// The potentials at the check points of some boxes, and what is still to add to them.
  struct Batch {
    std::deque<Charges> potentials;
    std::vector<Index> boxes;
    std::array<std::vector<Translation>, FmmOperators::kinds> translations;
  };

  static RowMatrix as_rows(const Sources& sources) {
    RowMatrix rows(sources.points.rows(), sources.normals != nullptr ? 9 : 6);
    for (Index i = 0; i < rows.rows(); ++i) {
      for (int k = 0; k < 3; ++k) {
        rows(i, k) = sources.points(i, k);
        rows(i, 3 + k) = sources.strengths(i, k);
        if (sources.normals != nullptr) rows(i, 6 + k) = (*sources.normals)(i, k);
      }
    }
    return rows;
  }

  template <std::invocable<Range> Work>
  static void for_each_batch(Range level, const Work& work) {
    constexpr Index size = 16;
    parallel_tasks((level.size() + size - 1) / size, [&](Index k) {
      work({level.first + k * size, std::min(level.end, level.first + (k + 1) * size)});
    });
  }

  void add_box(Batch& batch, Index box) const {
    batch.boxes.push_back(box);
    batch.potentials.push_back(zeros<4>(operators_.size()));
  }

  void p2m_and_m2m(Range range) {
    Batch batch;
    for (Index b = range.first; b < range.end; ++b) {
      const Box& box = plan_.boxes[b];
      if (box.sources.size() == 0) continue;
      add_box(batch, b);
      if (box.is_leaf()) add_sources(batch, FmmOperators::outer, box.sources);
      for (Index child = box.children.first; child < box.children.end; ++child) {
        add_translation(batch, child, multipoles_[child], FmmOperators::m2m);
      }
    }
    fit(batch, operators_.multipole_fit(), multipoles_);
  }

  void l2l_p2l_and_m2l(Range range) {
    Batch batch;
    for (Index b = range.first; b < range.end; ++b) {
      const Box& box = plan_.boxes[b];
      const bool inherits = box.parent >= 0 && has_local(box.parent);
      if (box.targets.size() == 0 || (!inherits && box.p2l.empty() && box.m2l.empty())) continue;
      add_box(batch, b);
      if (inherits) add_translation(batch, box.parent, locals_[box.parent], FmmOperators::l2l);
      for (const Index s : box.p2l) add_sources(batch, FmmOperators::inner, plan_.boxes[s].sources);
      for (const Index s : box.m2l) add_translation(batch, s, multipoles_[s], 0);
    }
    fit(batch, operators_.local_fit(), locals_);
  }

  // Adds a translation to the batch's last box. For M2L pass kind 0: the offset picks the operator.
  void add_translation(Batch& batch, Index from, const Charges& charges, int kind) const {
    if (charges.size() == 0) return;
    const Box& box = plan_.boxes[batch.boxes.back()];
    const Vector3 shift = plan_.boxes[from].center - box.center;
    const bool far = kind < FmmOperators::m2l_kinds;
    FmmOperators::Cell offset{};
    for (int k = 0; k < 3; ++k) {
      offset[k] = far ? static_cast<int>(std::lround(shift[k] / (2 * box.half_width)))
                      : (shift[k] > 0 ? 1 : -1);
    }
    const FmmOperators::Symmetry& symmetry = operators_.symmetry(offset);
    batch.translations[far ? symmetry.kind : kind].push_back(
        {&charges, &batch.potentials.back(), &symmetry.order, shift});
  }

  // P2M or P2L, to the batch's last box: `scale` is the size of its check surface.
  void add_sources(Batch& batch, double scale, Range sources) const {
    const Box& box = plan_.boxes[batch.boxes.back()];
    const Vectors points = operators_.lattice(box.center, scale * box.half_width);
    Field<4> values = zeros<4>(points.rows());
    using Targets = TargetBlock<Simd<double>, 3, 4>;
    for (Index first = 0; first < points.rows(); first += Targets::size) {
      Targets block(&points(first, 0), points.rows() - first);
      if (rows_.cols() == 9) {
        block.add<false>(StressletPotentials<Simd<double>>{}, &rows_(sources.first, 0),
                         sources.size());
      } else {
        block.add<false>(StokesletPotentials<Simd<double>>{}, &rows_(sources.first, 0),
                         sources.size());
      }
      block.add_to(&values(first, 0), box.half_width);
    }
    for (Index i = 0; i < values.rows(); ++i)
      values(i, 3) += dot({values(i, 0), values(i, 1), values(i, 2)}, at(points, i) - box.center);
    add_scaled(batch.potentials.back(), 1, values);
  }

  // All loads come before the stores, so that the compiler can make each one a vector.
  static void add_four(const double* from, double* to) {
    const std::array sum{to[0] + from[0], to[1] + from[1], to[2] + from[2], to[3] + from[3]};
    for (int k = 0; k < 4; ++k) to[k] = sum[k];
  }

  // Applies one operator to many expansions, a few at a time as the columns of a matrix product.
  void translate(const Factored& matrix, std::span<const Translation> translations) const {
    if (translations.empty()) return;
    constexpr Index most = PanelMatrix::width / 4;
    const Index n = operators_.size();
    PanelMatrix::Block ends(n, PanelMatrix::width);
    PanelMatrix::Block middle;
    for (Index first = 0; first < std::ssize(translations); first += most) {
      const auto some =
          translations.subspan(first, std::min(most, std::ssize(translations) - first));
      // Interleaved reads hide the memory latency. Spare columns repeat the last translation.
      std::array<const double*, most> from{};
      std::array<const int*, most> order{};
      for (Index k = 0; k < most; ++k) {
        const Translation& translation = some[std::min(k, std::ssize(some) - 1)];
        from[k] = translation.from->data();
        order[k] = translation.order->data();
      }
      for (Index i = 0; i < n; ++i) {
        for (Index k = 0; k < most; ++k)
          std::memcpy(&ends(order[k][i], 4 * k), from[k] + 4 * i, 4 * sizeof(double));
      }
      matrix.right.multiply(ends, middle);
      for (Index k = 0; k < std::ssize(some); ++k) {
        for (Index i = 0; i < matrix.rank(); ++i) {
          double* charges = &middle(i, 4 * k);
          charges[3] += dot({charges[0], charges[1], charges[2]}, some[k].shift);
        }
      }
      matrix.left.multiply(middle, ends);
      for (Index k = 0; k < std::ssize(some); ++k) {
        double* to = some[k].to->data();
        for (Index i = 0; i < n; ++i) add_four(&ends(order[k][i], 4 * k), to + 4 * i);
      }
    }
  }

  // Applies the batch's translations, and solves for the equivalent charges of its boxes.
  void fit(Batch& batch, const Factored& inverse, std::vector<Charges>& result) const {
    for (int kind = 0; kind < FmmOperators::kinds; ++kind)
      translate(operators_.translation(kind), batch.translations[kind]);
    const std::vector<int>& unpermuted = operators_.symmetry({0, 0, 0}).order;
    std::vector<Translation> translations;
    for (std::size_t k = 0; k < batch.boxes.size(); ++k) {
      Charges& charges = result[batch.boxes[k]] = zeros<4>(operators_.size());
      translations.push_back({&batch.potentials[k], &charges, &unpermuted, uniform_vector(0)});
    }
    translate(inverse, translations);
  }

  Field<7> as_sources(Index b, const Charges& charges, double scale) const {
    const Box& box = plan_.boxes[b];
    const Vectors arms = operators_.lattice(uniform_vector(0), scale * box.half_width);
    Field<7> rows(arms.rows(), 7);
    for (Index i = 0; i < rows.rows(); ++i) {
      const Vector3 force(charges(i, 0), charges(i, 1), charges(i, 2));
      for (int k = 0; k < 3; ++k) {
        rows(i, k) = arms(i, k) + box.center[k];
        rows(i, 3 + k) = force[k];
      }
      rows(i, 6) = at(arms, i).dot(force) - charges(i, 3);
    }
    return rows;
  }

  const Plan& plan_;
  const FmmOperators& operators_;
  std::vector<Charges> multipoles_, locals_;
  RowMatrix rows_;
};

}  // namespace pouflow::detail
