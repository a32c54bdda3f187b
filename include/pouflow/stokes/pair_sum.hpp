#pragma once

#include <concepts>
#include <functional>
#include <utility>
#include <vector>

#include "pouflow/runtime/long_fields.hpp"
#include "pouflow/stokes/kernels/smoothing.hpp"
#include "pouflow/support/bytes.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow {

/// The floating-point precision of the arithmetic in a sum. The results are doubles either way.
enum class Precision {
  /// Double precision. The error is within 3e-11 of the largest value.
  full,
  /// Single precision, which is twice as fast. The relative error of a regularized sum is within
  /// 5e-5 on any points, and about 1e-6 for a layer potential.
  single,
};

/// The point singularities of a sum. With r = source - target:
/// - without `normals`, the strengths are forces f, and each gives f / |r| + (f.r) r / |r|^3;
/// - with `normals` n, they are stresslet densities q, and each gives -6 (q.r)(n.r) r / |r|^5.
struct Sources {
  /// The positions, one row for each source.
  const Vectors& points;
  /// The force f or the stresslet density q of each source.
  const Vectors& strengths;
  /// The normal n of each stresslet; null for forces.
  const Vectors* normals = nullptr;
};

/// A sum over all pairs of a source and a target: the one job of a backend. `PairFormula` gives the
/// term of each pair. Without `widths` the kernel is singular, and a coincident pair gives zero.
struct PairSum {
  /// The point forces or stresslets.
  Sources sources;
  /// The points at which the sum is wanted.
  const Vectors& targets;
  /// Each target's regularization width, if the kernel is regularized.
  const Scalars* widths = nullptr;
  /// In a regularized sum of stresslets, a vector that each target subtracts from all densities.
  const Vectors* subtracted = nullptr;
  /// If given, the targets are the mirror images of points at these heights above a no-slip
  /// plane of constant y, and the sum is the flow of the image system at those points.
  const Scalars* heights = nullptr;
  /// The regularization of the kernel, if there are `widths`.
  Smoothing smoothing = Smoothing::ninth_order;
  /// The lowest precision that a backend may use if the sum is regularized.
  Precision precision = Precision::full;
  /// The lowest precision that a backend may use if the sum is not regularized. A simulation allows
  /// single precision here only if floats can tell its points apart.
  Precision plain_precision = Precision::full;

  /// The number of sources times the number of targets.
  double pairs() const {
    return static_cast<double>(targets.rows()) * static_cast<double>(sources.points.rows());
  }
};

/// A function that computes a `PairSum`, with a row for each target. Several threads may call it at
/// once. Built in are `Cpu`, `Scalar`, `Fmm`, `SingleLevel`, `Automatic`, `Thrust` and `Cuda`.
template <class B>
concept SumBackend = std::copy_constructible<B> && requires(const B& backend, const PairSum& sum) {
  { backend(sum) } -> std::same_as<Vectors>;
};

namespace detail {

/// Sources that own their arrays. Forces have no normals.
struct SourceSet {
  Vectors points, strengths, normals = {};

  Sources view() const { return {points, strengths, normals.rows() > 0 ? &normals : nullptr}; }

  template <Archive A>
  void fields(A& a) {
    a(points, strengths, normals);
  }

  static SourceSet joined(const std::vector<SourceSet>& parts) {
    return {parallel_stacked(parts, &SourceSet::points),
            parallel_stacked(parts, &SourceSet::strengths),
            parallel_stacked(parts, &SourceSet::normals)};
  }
};

/// A backend with its type erased.
using Summation = std::function<Vectors(const PairSum&)>;

inline void require_count(Index returned, const char* items, Index wanted, const char* of) {
  if (returned != wanted)
    throw RunError(text("the backend returned ", returned, ' ', items, " for ", wanted, ' ', of));
}

/// Spares a backend the empty sums, and refuses a result of the wrong size.
inline Summation guarded(Summation backend) {
  return [inner = std::move(backend)](const PairSum& sum) {
    if (sum.pairs() == 0) return zeros(sum.targets.rows());
    Vectors result = inner(sum);
    require_count(result.rows(), "rows", sum.targets.rows(), "targets");
    return result;
  };
}

}  // namespace detail
}  // namespace pouflow
