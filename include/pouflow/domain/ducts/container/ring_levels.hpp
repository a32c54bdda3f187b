#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pouflow/domain/ducts/container/symmetry.hpp"
#include "pouflow/spatial/bounds.hpp"

namespace pouflow::detail {

/// The rings of a round container, each also at several coarser *levels* with fewer points.
///
/// Seen from a point at the radius r, the kernel along a ring of radius rho has Fourier modes that
/// fall like exp(-eta n), with cosh eta = 1 + d^2 / (2 r rho) and d the distance to the ring. So a
/// far ring needs few points, from which the kernel is interpolated. A container without rings has
/// only its own points.
class RingLevels {
 public:
  /// The interpolation errs by exp(-e_folds).
  RingLevels(const Symmetry& symmetry, const Vectors& fundamental, double e_folds)
      : axis_(symmetry.axis()),
        order_(symmetry.order()),
        e_folds_(e_folds),
        fundamental_(fundamental),
        points_(symmetry.orbits(fundamental)),
        levels_{{order_, 0, {}, {}}} {
    for (Index count = (7 * order_ / 10) | 1; axis_ >= 0 && count >= 9;
         count = (7 * count / 10) | 1)
      add_level(count);
  }

  /// The container's own points, and then those of each coarser level.
  const Vectors& points() const { return points_; }

  double bytes() const {
    return 24.0 * static_cast<double>(points_.rows()) + 40.0 * static_cast<double>(order_ * order_);
  }

  /// A point's place along the axis, and its radius. All points are alike if there are no rings.
  Vector3 in_meridian(const Vector3& x) const {
    if (axis_ < 0) return uniform_vector(0);
    const double a = x[(axis_ + 1) % 3], b = x[(axis_ + 2) % 3];
    return {x[axis_], std::sqrt(a * a + b * b), 0};
  }

  /// The rows of `points` that stand for all rings, seen from a region of the meridian plane.
  std::vector<Index> rows_for(const Bounds& region) const {
    const Index rings = fundamental_.rows();
    std::vector<std::size_t> chosen(rings);
    for (Index i = 0; i < rings; ++i) {
      const double needed = points_needed(in_meridian(at(fundamental_, i)), region);
      while (chosen[i] + 1 < levels_.size() &&
             static_cast<double>(levels_[chosen[i] + 1].count) >= needed)
        ++chosen[i];
    }
    std::vector<Index> rows;
    for (Index first = 0, end = 0; first < rings; first = end) {
      while (end < rings && chosen[end] == chosen[first]) ++end;
      const Level& level = levels_[chosen[first]];
      for (Index g = 0; g < level.count; ++g) {
        for (Index i = first; i < end; ++i) rows.push_back(level.first_row + g * rings + i);
      }
    }
    return rows;
  }

  /// A flow at the container's own points, from its parts at all `points`.
  Vectors interpolated(const Vectors& parts) const {
    Vectors flow = row_range(parts, 0, order_ * fundamental_.rows());
    for (std::size_t l = 1; l < levels_.size(); ++l)
      add_scaled(flow, 1, applied(levels_[l].to_full, &parts(levels_[l].first_row, 0)));
    return flow;
  }

  /// The adjoint of `interpolated`: forces at all `points`, of which each level makes the flow of
  /// those at the container's own.
  Vectors anterpolated(const Vectors& forces) const {
    std::vector<Vectors> parts{forces};
    for (std::size_t l = 1; l < levels_.size(); ++l)
      parts.push_back(applied(levels_[l].from_full, forces.data()));
    return stacked(parts, std::identity{});
  }

 private:
  struct Level {
    Index count, first_row;
    /// Trigonometric interpolation along a ring, and its transpose.
    RowMatrix to_full, from_full;
  };

  void add_level(Index count) {
    Level level{count, points_.rows(), RowMatrix(order_, count), RowMatrix(count, order_)};
    Vectors own(count * fundamental_.rows(), 3);
    for (Index j = 0; j < count; ++j) {
      const auto n = static_cast<double>(count);
      const Matrix3 rotation =
          rotation_matrix(2 * pi * static_cast<double>(j) / n * axis_vector(axis_));
      for (Index i = 0; i < fundamental_.rows(); ++i)
        set_row(own, j * fundamental_.rows() + i, rotation * at(fundamental_, i));
      for (Index g = 0; g < order_; ++g) {
        const double half =
            pi * static_cast<double>(g * count - j * order_) / static_cast<double>(count * order_);
        level.to_full(g, j) = level.from_full(j, g) =
            half == 0 ? 1 : std::sin(n * half) / (n * std::sin(half));
      }
    }
    points_ = joined(points_, own);
    levels_.push_back(std::move(level));
  }

  /// The numerators of the kernels hold two modes more.
  double points_needed(const Vector3& ring, const Bounds& region) const {
    const double along = std::max({0.0, region.low.x() - ring.x(), ring.x() - region.high.x()});
    // The radius at which the modes fall most slowly.
    const double r = std::clamp(std::hypot(along, ring.y()), region.low.y(), region.high.y());
    const double eta =
        std::acosh(1 + (along * along + (r - ring.y()) * (r - ring.y())) / (2 * r * ring.y()));
    return 2 * (e_folds_ / eta + 2) - 1;
  }

  /// A matrix times the values of each ring.
  Vectors applied(const RowMatrix& matrix, const double* values) const {
    RowMatrix given(matrix.cols(), 3 * fundamental_.rows());
    std::copy_n(values, given.size(), given.data());
    return vectors_at(matrix_product(matrix, given).data(), matrix.rows() * fundamental_.rows());
  }

  int axis_;
  Index order_;
  double e_folds_;
  Vectors fundamental_, points_;
  std::vector<Level> levels_;  // the first is the container's own
};

}  // namespace pouflow::detail
