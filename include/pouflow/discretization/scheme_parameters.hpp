#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <utility>

#include "pouflow/atlas/chart_grids.hpp"

namespace pouflow {

/// How a simulation stores a surface from step to step.
enum class Representation {
  /// As a series of spherical harmonics. The highest degrees are damped, the volume can be
  /// conserved, and an accuracy can choose the resolution.
  spectral,
  /// As the positions of the atlas's nodes, unfiltered, as in Agarwal and Biros (2024).
  nodal,
};

namespace detail {

/// The sizes of a scheme at any resolution, known without building its operators.
class SchemeParameters {
 public:
  /// Assumes the standard grids: `Hemispheres`, with one resolution for all charts.
  explicit SchemeParameters(Representation representation)
      : representation_(representation), layout_(is_spectral() ? 0 : 1) {}

  SchemeParameters(Representation representation, std::shared_ptr<const ChartGrids> grids)
      : SchemeParameters(representation) {
    grids_ = std::move(grids);
    const std::int64_t own = is_spectral() ? hash(0, grids_->chart_scale()) : hash_of(*grids_);
    const std::int64_t standard = is_spectral() ? hash(0, 1) : hash_of_hemispheres();
    if (own != standard) layout_ = own;
  }

  Representation representation() const { return representation_; }

  /// Two schemes with the same layout can read each other's states. Checkpoints store it.
  std::int64_t layout() const { return layout_; }

  bool can_conserve_volume() const { return is_spectral(); }
  bool has_weak_form() const { return is_spectral(); }

  Index node_count(int m) const {
    return grids_ ? grids_->size_at(m) : Index{6} * (m - 1) * (m - 1);
  }

  /// The highest degree of a spectral state. Checkpoints depend on it.
  int degree(int m) const {
    if (grids_) m = std::max(3, static_cast<int>(std::lround(m / grids_->chart_scale())));
    return std::min((9 * m + 5) / 10, (3 * m + 22) / 4);
  }

  Index state_rows(int m) const {
    return is_spectral() ? Index{degree(m) + 1} * (degree(m) + 1) : node_count(m);
  }

  /// An upper estimate of the memory of one capsule's arrays, in bytes.
  double capsule_memory(int m) const {
    return (is_spectral() ? 1500 : 2500) * static_cast<double>(node_count(m));
  }

 private:
  bool is_spectral() const { return representation_ == Representation::spectral; }

  /// Mixes a value, rounded to five decimals, into a hash. Layouts 0 and 1 are never the result.
  static std::int64_t hash(std::int64_t before, double value) {
    const auto mixed =
        static_cast<std::uint64_t>(before + std::llround(1e5 * value)) * 0x100000001b3;
    return static_cast<std::int64_t>(mixed >> 8) + 2;
  }

  static std::int64_t hash_chart(std::int64_t before, const Vector3& point, double refinement) {
    for (const double value : {point.x(), point.y(), point.z(), refinement})
      before = hash(before, value);
    return before;
  }

  static std::int64_t hash_of(const ChartGrids& grids) {
    std::int64_t result = 0;
    for (int c = 0; c < grids.chart_count(); ++c) {
      result = hash_chart(result, grids.point(c, 1, 2),
                          static_cast<double>(grids.grid(c).resolution) / grids.resolution());
    }
    return result;
  }

  static std::int64_t hash_of_hemispheres() {
    std::int64_t result = 0;
    for (int c = 0; c < Hemispheres::count(); ++c)
      result = hash_chart(result, Hemispheres::point(c, 1, 2), 1);
    return result;
  }

  Representation representation_;
  std::int64_t layout_;
  std::shared_ptr<const ChartGrids> grids_;  // null for the standard grids
};

}  // namespace detail
}  // namespace pouflow
