#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/spatial/bounds.hpp"
#include "pouflow/stokes/kernels/kernel_choice.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

POUFLOW_SHARED inline double power_of_two_above(double value) {
  int exponent = 0;
  std::frexp(value, &exponent);
  return std::isfinite(value) ? std::ldexp(1.0, exponent) : 1.0;
}

inline double largest_magnitude(const Vectors& field) {
  using Numbers = Eigen::Array<double, Eigen::Dynamic, 1>;
  return field.size() == 0 ? 0 : Numbers::Map(field.data(), field.size()).abs().maxCoeff();
}

/// The arrays of a `PairSum` that have a row for each target, on the host or on a device.
struct TargetArrays {
  Index count = 0;
  const double *points = nullptr, *widths = nullptr, *heights = nullptr, *subtracted = nullptr;

  static TargetArrays of(const PairSum& sum) {
    const auto data = [](const auto* field) { return field != nullptr ? field->data() : nullptr; };
    return {sum.targets.rows(), sum.targets.data(), data(sum.widths), data(sum.heights),
            data(sum.subtracted)};
  }
};

/// Puts sources and targets into the layout of a kernel. Positions and strengths are scaled to
/// about one, so that single precision and the hardware's root work in any units.
struct Staging {
  double origin[3] = {};
  double shrink = 1, weaken = 1;
  bool has_normals = false;

  Staging() = default;
  POUFLOW_SHARED Staging(const Vector3& center, double half_width, double largest_strength,
                         bool with_normals)
      : origin{center.x(), center.y(), center.z()},
        shrink(1 / power_of_two_above(half_width)),
        weaken(1 / power_of_two_above(largest_strength)),
        has_normals(with_normals) {}

  static Staging of(const PairSum& sum) {
    const Bounds bounds = Bounds::around(sum.sources.points, sum.targets);
    return {bounds.center(), bounds.half_width(), largest_magnitude(sum.sources.strengths),
            sum.sources.normals != nullptr};
  }

  /// Turns the kernel's sums into the result.
  POUFLOW_INLINE double scale() const { return (has_normals ? 1 : shrink) / weaken; }

  /// The factors of a stresslet's normal, and of the two copies of a force, that the kernels
  /// expect.
  template <Arithmetic A>
  POUFLOW_INLINE double normal_factor() const {
    return -6.0 / (A::gain * A::gain * A::gain * A::gain * A::gain) * shrink * shrink;
  }

  template <Arithmetic A>
  POUFLOW_INLINE static std::array<double, 2> force_factors() {
    return {1.0 / A::gain, 1.0 / (A::gain * A::gain * A::gain)};
  }

  template <PairKernel Kernel, std::floating_point Real>
  POUFLOW_INLINE void put_source(const double* point, const double* strength, const double* normal,
                                 Real* row) const {
    using Math = typename Kernel::Math;
    put_position(point, row);
    if constexpr (Kernel::source_width == 7) {
      put(weaken, strength, row + 3);
      row[6] = 0;  // only expansions have outflows
    } else if (has_normals) {
      put(weaken, strength, row + 3);
      put(normal_factor<Math>(), normal, row + 6);
    } else {
      put(weaken * force_factors<Math>()[0], strength, row + 3);
      put(weaken * force_factors<Math>()[1], strength, row + 6);
    }
  }

  template <PairKernel Kernel, std::floating_point Real>
  POUFLOW_INLINE void put_target(const TargetArrays& targets, Index i, Real* row) const {
    put_position(targets.points + 3 * i, row);
    if constexpr (Kernel::target_width == 4) row[3] = shrink * targets.heights[i];
    if constexpr (Kernel::regularized)
      put(1, Mollifier<typename Kernel::Math>::lengths(shrink * targets.widths[i]).data(), row + 3);
    if constexpr (Kernel::target_width == 9) {
      row[6] = row[7] = row[8] = 0;
      if (targets.subtracted != nullptr) put(weaken, targets.subtracted + 3 * i, row + 6);
    }
  }

  template <std::floating_point Real>
  POUFLOW_INLINE void put_position(const double* point, Real* to) const {
    for (int k = 0; k < 3; ++k) to[k] = static_cast<Real>(shrink * (point[k] - origin[k]));
  }

 private:
  template <std::floating_point Real>
  POUFLOW_INLINE static void put(double factor, const double* value, Real* to) {
    for (int k = 0; k < 3; ++k) to[k] = static_cast<Real>(factor * value[k]);
  }
};

/// A sum's data in the layout of its kernel.
template <PairKernel Kernel>
struct Staged {
  using Real = typename Kernel::Math::Real;
  template <int Width>
  using Rows = Eigen::Matrix<Real, Eigen::Dynamic, Width, Eigen::RowMajor>;

  Rows<Kernel::source_width> sources;
  Rows<Kernel::target_width> targets;
  /// Turns the kernel's sums into the result.
  double scale = 1;

  explicit Staged(const PairSum& sum)
      : sources(sum.sources.points.rows(), Kernel::source_width),
        targets(sum.targets.rows(), Kernel::target_width) {
    const Sources& in = sum.sources;
    const Staging staging = Staging::of(sum);
    scale = staging.scale();
    const Vectors& normals = in.normals != nullptr ? *in.normals : in.points;  // then unread
    parallel_for(sources.rows(), [&](Index i) {
      staging.put_source<Kernel>(&in.points(i, 0), &in.strengths(i, 0), &normals(i, 0),
                                 &sources(i, 0));
    });
    const TargetArrays given = TargetArrays::of(sum);
    parallel_for(targets.rows(),
                 [&](Index i) { staging.put_target<Kernel>(given, i, &targets(i, 0)); });
  }
};

}  // namespace pouflow::detail
