#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <mutex>
#include <vector>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/stokes/fmm/factored.hpp"
#include "pouflow/stokes/fmm/plan.hpp"
#include "pouflow/support/search.hpp"

namespace pouflow::detail {

/// The translations of the kernel-independent method (Ying, Biros and Zorin, 2004) for 1 / r, on
/// cubes of half-width one. The cube's symmetries reduce its 316 M2L offsets to 16.
class FmmOperators {
 public:
  /// The half-widths of the lattices around a box.
  static constexpr double inner = 1.05, outer = 2.95;
  static constexpr int m2l_kinds = 16, m2m = 16, l2l = 17, kinds = 18;

  using Cell = std::array<int, 3>;

  /// One of the stored operators, and the permutation of the lattice that adapts it to an offset.
  struct Symmetry {
    int kind = 0;
    std::vector<int> order;
  };

  /// `side` points along each edge of the lattice.
  explicit FmmOperators(int side)
      : side_(side), index_(static_cast<std::size_t>(side) * side * side, -1) {
    std::vector<Vector3> points;
    for (int n = 0; n < std::ssize(index_); ++n) {
      const Cell cell{n / (side * side), n / side % side, n % side};
      if (std::min({cell[0], cell[1], cell[2]}) > 0 &&
          std::max({cell[0], cell[1], cell[2]}) < side - 1)
        continue;
      index_[n] = static_cast<int>(points.size());
      points.push_back(2 * as_vector(cell) / (side - 1) - uniform_vector(1));
    }
    lattice_ = as_rows(points);
    build_translations(find_symmetries());
  }

  static const FmmOperators& shared(int side) {
    static std::mutex mutex;
    static std::map<int, FmmOperators> cache;
    const std::lock_guard lock(mutex);
    return cache.try_emplace(side, side).first->second;
  }

  Index size() const { return lattice_.rows(); }

  Vectors lattice(const Vector3& center, double half_width) const {
    return translated(scaled(half_width, lattice_), center);
  }

  /// From equivalent charges to the potential at check points, times the target's half-width.
  const Factored& translation(int kind) const { return translations_[kind]; }
  /// From such potentials to equivalent charges.
  const Factored& multipole_fit() const { return translations_[kinds]; }
  const Factored& local_fit() const { return translations_[kinds + 1]; }

  /// For a source at `offset` box widths from the target, up to 3 in each direction.
  /// The offsets (+-1, +-1, +-1) give the orders for `m2m` and `l2l`.
  const Symmetry& symmetry(const Cell& offset) const {
    return symmetries_[(offset[0] + 3) * 49 + (offset[1] + 3) * 7 + offset[2] + 3];
  }

  FmmCosts costs() const { return {static_cast<double>(size()), translation_cost_}; }

 private:
  static Vector3 as_vector(const Cell& cell) {
    return {static_cast<double>(cell[0]), static_cast<double>(cell[1]),
            static_cast<double>(cell[2])};
  }

  // Returns one offset for each stored M2L operator: the one whose components fall and are not
  // negative.
  std::vector<Cell> find_symmetries() {
    std::vector<Cell> offsets;
    for (int n = 0; n < 343; ++n) {
      const Cell offset{n / 49 - 3, n / 7 % 7 - 3, n % 7 - 3};
      std::vector<Index> axes{0, 1, 2};
      sort_by(axes, [&](Index axis) { return -std::abs(offset[axis]); });
      Symmetry& symmetry = symmetries_.emplace_back();
      for (Index i = 0; i < size(); ++i) {
        long place = 0;
        for (const Index axis : axes) {
          const double x = offset[axis] < 0 ? -lattice_(i, axis) : lattice_(i, axis);
          place = place * side_ + std::lround((x + 1) * (side_ - 1) / 2);
        }
        symmetry.order.push_back(index_[place]);
      }
      const Cell stored{std::abs(offset[axes[0]]), std::abs(offset[axes[1]]),
                        std::abs(offset[axes[2]])};
      if (stored[0] < 2) continue;
      symmetry.kind =
          static_cast<int>(std::find(offsets.begin(), offsets.end(), stored) - offsets.begin());
      if (symmetry.kind == std::ssize(offsets)) offsets.push_back(stored);
    }
    return offsets;
  }

  RowMatrix kernel(double check, const Vector3& center, double equivalent) const {
    const Vectors sources = lattice(center, equivalent);
    RowMatrix result(size(), size());
    for (Index i = 0; i < size(); ++i) {
      for (Index j = 0; j < size(); ++j)
        result(i, j) = 1 / (check * at(lattice_, i) - at(sources, j)).norm();
    }
    return result;
  }

  void build_translations(const std::vector<Cell>& offsets) {
    // The operators are compressed to a little below the discretization error of the lattice.
    const double threshold = std::pow(10.0, 0.7 - 0.9 * side_);
    translations_.resize(kinds + 2);
    parallel_tasks(kinds + 2, [&](Index k) {
      if (k < m2l_kinds) {
        translations_[k] =
            Factored::compressed(kernel(inner, 2 * as_vector(offsets[k]), inner), threshold);
      } else if (k < kinds) {
        translations_[k] =
            Factored::compressed(k == m2m ? kernel(outer, uniform_vector(0.5), inner / 2)
                                          : kernel(inner, uniform_vector(1), 2 * outer),
                                 1e-3 * threshold);
      } else {
        translations_[k] = Factored::inverse(k == kinds ? kernel(outer, uniform_vector(0), inner)
                                                        : kernel(inner, uniform_vector(0), outer));
      }
    });
    for (int k = 0; k < m2l_kinds; ++k) {
      translation_cost_ +=
          static_cast<double>(size() * (translations_[k].rank() + 16)) / 2.6 / m2l_kinds;
    }
  }

  int side_;
  std::vector<int> index_;
  Vectors lattice_;
  std::vector<Symmetry> symmetries_;
  std::vector<Factored> translations_;
  double translation_cost_ = 0;
};

}  // namespace pouflow::detail
