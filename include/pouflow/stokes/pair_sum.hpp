#pragma once

#include <concepts>
#include <functional>
#include <vector>

#include "pouflow/stokes/smoothing.hpp"
#include "pouflow/support/arrays.hpp"
#include "pouflow/support/bytes.hpp"

namespace pouflow {

/// Of the arithmetic in a regularized sum. Results are doubles either way.
enum class Precision {
  /// Within 3e-11 of the largest value.
  full,
  /// Twice as fast. Within 5e-5 on any points, and about 1e-6 for a layer.
  single,
};

namespace detail {

/// The axis that is normal to a wall.
inline constexpr int wall_axis = 1;

/// Point singularities, with r = source - target:
/// - forces f give f / |r| + (f.r) r / |r|^3;
/// - with `normals` n they are densities q, and give -6 (q.r)(n.r) r / |r|^5.
struct Sources {
  const Vectors& points;
  const Vectors& strengths;
  const Vectors* normals = nullptr;
};

/// Sources that own their arrays. Forces have no normals.
struct SourceSet {
  Vectors points, strengths, normals = {};

  Sources view() const { return {points, strengths, normals.rows() > 0 ? &normals : nullptr}; }

  template <Archive A>
  void fields(A& a) {
    a(points, strengths, normals);
  }

  static SourceSet joined(const std::vector<SourceSet>& parts) {
    return {stacked(parts, &SourceSet::points), stacked(parts, &SourceSet::strengths),
            stacked(parts, &SourceSet::normals)};
  }
};

/// A sum over all pairs: the one job of a backend. In plain sums a coincident pair gives zero.
struct PairSum {
  Sources sources;
  const Vectors& targets;
  /// Each target's regularization width; none for the plain kernel.
  const Scalars* widths = nullptr;
  /// In a regularized sum of stresslets, what each target takes off the density.
  const Vectors* subtracted = nullptr;
  /// If given, the targets are the mirror images of points at these heights above a no-slip
  /// wall, and the sum is the wall's correction at those points.
  const Scalars* heights = nullptr;
  Smoothing smoothing = Smoothing::ninth_order;
  Precision precision = Precision::full;

  double pairs() const {
    return static_cast<double>(targets.rows()) * static_cast<double>(sources.points.rows());
  }
};

using Summation = std::function<Vectors(const PairSum&)>;

}  // namespace detail

/// `Cpu`, `Scalar`, `Fmm`, `SingleLevel`, `Automatic`, `Thrust` or `Cuda`.
template <class B>
concept SumBackend = std::copy_constructible<B> &&
    requires(const B& backend, const detail::PairSum& sum) {
  { backend(sum) } -> std::same_as<Vectors>;
};

}  // namespace pouflow
