#pragma once

#include <array>
#include <cmath>
#include <concepts>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/spatial/bounds.hpp"

namespace pouflow::detail {

/// The translations under which a flow repeats. Its *home cell* is the box of one period about the
/// origin. In shear, each layer of cells along y has slid along x on the one below (Lees and
/// Edwards, 1972).
class Lattice {
 public:
  Lattice() = default;

  /// A period of zero means that nothing repeats along that axis. A slide of one period along x
  /// gives the same lattice, so only the remainder is kept.
  explicit Lattice(const Vector3& periods, double slide = 0)
      : periods_(periods.x(), periods.y(), periods.z()),
        slide_(slide != 0 && slides() ? std::remainder(slide, periods.x()) : 0) {}

  const Vector3& periods() const { return periods_; }
  double slide() const { return slide_; }
  bool repeats() const { return largest_component(periods_) > 0; }
  /// Whether the lattice repeats along y, so that its layers can slide.
  bool slides() const { return periods_.y() > 0; }

  /// The shortest period; infinite if nothing repeats.
  double least_period() const {
    double least = INFINITY;
    for (int k = 0; k < 3; ++k) least = periods_[k] > 0 ? std::min(least, periods_[k]) : least;
    return least;
  }

  /// The translation by one period along an axis.
  Vector3 generator(int k) const {
    return translation(k == 0 ? 1 : 0, k == 1 ? 1 : 0, k == 2 ? 1 : 0);
  }

  /// The translation that takes a point into the home cell.
  POUFLOW_SHARED Vector3 shift_home(const Vector3& x) const {
    const auto cells = [&](double place, int k) {
      return periods_[k] > 0 ? -std::floor(place / periods_[k] + 0.5) : 0;
    };
    const double j = cells(x.y(), 1);
    return translation(cells(x.x() + j * slide_, 0), j, cells(x.z(), 2));
  }

  POUFLOW_SHARED Vector3 home(const Vector3& x) const { return x + shift_home(x); }

  Vectors homes(Vectors points) const {
    if (!repeats()) return points;
    parallel_for(points.rows(), [&](Index i) { set_row(points, i, home(at(points, i))); });
    return points;
  }

  /// Visits the translations that take a point into a region; only periodic axes are tested. A
  /// given translation is bitwise the same here and from `shift_home`.
  POUFLOW_ALSO_FOR_HOST_TYPES
  template <std::invocable<const Vector3&> Visit>
  POUFLOW_SHARED void for_each_shift(const Vector3& x, const Bounds& region,
                                     const Visit& visit) const {
    const auto cells = [&](double place, int k) -> std::array<Index, 2> {
      if (periods_[k] == 0) return {0, 0};
      const double first = std::ceil((region.low[k] - place) / periods_[k]);
      const double last = std::floor((region.high[k] - place) / periods_[k]);
      if (!(first <= last)) return {1, 0};
      return {static_cast<Index>(first), static_cast<Index>(last)};
    };
    const auto along_y = cells(x.y(), 1);
    const auto along_z = cells(x.z(), 2);
    for (Index j = along_y[0]; j <= along_y[1]; ++j) {
      const auto layer = static_cast<double>(j);
      const auto along_x = cells(x.x() + layer * slide_, 0);
      for (Index k = along_z[0]; k <= along_z[1]; ++k) {
        for (Index i = along_x[0]; i <= along_x[1]; ++i)
          visit(translation(static_cast<double>(i), layer, static_cast<double>(k)));
      }
    }
  }

 private:
  // Out of line, so that fused multiply-adds cannot make its rounding differ between callers.
  [[gnu::noinline]] POUFLOW_SHARED Vector3 translation(double i, double j, double k) const {
    return {i * periods_.x() + j * slide_, j * periods_.y(), k * periods_.z()};
  }

  Vector3 periods_ = uniform_vector(0);
  double slide_ = 0;
};

}  // namespace pouflow::detail
