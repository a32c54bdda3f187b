#pragma once

#include "pouflow/stokes/backends/cpu.hpp"
#include "pouflow/stokes/fmm/request.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Vectors fast_sum(const PairSum& sum, const FastRequest& request);
}  // namespace pouflow::detail
#else
#include "pouflow/stokes/fmm/fast_sum.hpp"
#endif

namespace pouflow {

/// The adaptive multilevel fast multipole method.
struct Fmm {
  /// Of the root-mean-square error over the root-mean-square result, from 1e-10 to 0.1. Zero takes
  /// what a simulation's accuracy asks for, or else 1e-6.
  double tolerance = 0;

  Vectors operator()(const PairSum& sum) const {
    return detail::fast_sum(sum, {detail::given_or(tolerance)});
  }
  void validate() const { detail::require_fast_tolerance(detail::given_or(tolerance)); }
  Fmm with_default_tolerance(double fallback) const {
    return {detail::given_or(tolerance, fallback)};
  }
};

/// The paper's fast sum: one level of clusters from k-means.
struct SingleLevel {
  double tolerance = 0;
  int clusters = 100;

  Vectors operator()(const PairSum& sum) const {
    validate();
    return detail::fast_sum(sum, {detail::given_or(tolerance), clusters});
  }
  void validate() const {
    detail::require_fast_tolerance(detail::given_or(tolerance));
    detail::require_between(clusters, 1, 10000, "the number of clusters");
  }
  SingleLevel with_default_tolerance(double fallback) const {
    return {detail::given_or(tolerance, fallback), clusters};
  }
};

/// `Cpu` or `Fmm`, whichever is faster for the size of each sum.
struct Automatic {
  double tolerance = 0;

  Vectors operator()(const PairSum& sum) const {
    const double side = detail::lattice_side(detail::given_or(tolerance), sum);
    double pairs_a_point = 70 * side * side;  // at the measured crossover
    if ((sum.widths != nullptr ? sum.precision : sum.plain_precision) == Precision::single)
      pairs_a_point *= 2;
    if (sum.subtracted != nullptr) pairs_a_point *= 2;
    const auto points = static_cast<double>(sum.sources.points.rows() + sum.targets.rows());
    return sum.pairs() > pairs_a_point * points ? Fmm{tolerance}(sum) : Cpu{}(sum);
  }
  void validate() const { detail::require_fast_tolerance(detail::given_or(tolerance)); }
  Automatic with_default_tolerance(double fallback) const {
    return {detail::given_or(tolerance, fallback)};
  }
};

}  // namespace pouflow
