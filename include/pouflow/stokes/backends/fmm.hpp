#pragma once

#include <span>
#include <vector>

#include "pouflow/stokes/backends/cpu.hpp"
#include "pouflow/stokes/fmm/crossover.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Summation plan_fast_sum(const PairSum& first, const FastRequest& request);
std::vector<Vectors> automatic_layers(std::span<const LayerSum> sums, const Summation& large_sum,
                                      double tolerance);
}  // namespace pouflow::detail
#else
#include "pouflow/stokes/backends/automatic_layers.hpp"
#include "pouflow/stokes/fmm/fast_sum.hpp"
#endif

namespace pouflow {

/// A backend that uses the adaptive multilevel fast multipole method.
struct Fmm {
  /// The root-mean-square error allowed, relative to the root-mean-square result: from 1e-10 to
  /// 0.1. Zero takes what a simulation's accuracy asks for, or else 1e-6.
  double tolerance = 0;

  /// Computes the sum, with a row for each target.
  Vectors operator()(const PairSum& sum) const {
    return detail::plan_fast_sum(sum, {detail::given_or(tolerance)})(sum);
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const { detail::require_fast_tolerance(detail::given_or(tolerance)); }
  /// A copy whose tolerance is `fallback` if none was given.
  Fmm with_default_tolerance(double fallback) const {
    return {detail::given_or(tolerance, fallback)};
  }
};

/// A backend that uses the fast sum of Agarwal and Biros (2024): one level of k-means clusters.
struct SingleLevel {
  /// The relative error allowed, as in `Fmm::tolerance`.
  double tolerance = 0;
  /// The number of clusters, from 1 to 10000.
  int clusters = 100;

  /// Computes the sum, with a row for each target.
  Vectors operator()(const PairSum& sum) const {
    validate();
    return detail::plan_fast_sum(sum, {detail::given_or(tolerance), clusters})(sum);
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const {
    detail::require_fast_tolerance(detail::given_or(tolerance));
    detail::require_between(clusters, 1, 10000, "the number of clusters");
  }
  /// A copy whose tolerance is `fallback` if none was given.
  SingleLevel with_default_tolerance(double fallback) const {
    return {detail::given_or(tolerance, fallback), clusters};
  }
};

/// The default backend: `Cpu` or `Fmm`, whichever is faster for the size of each sum.
struct Automatic {
  /// The relative error allowed where the FMM is used, as in `Fmm::tolerance`.
  double tolerance = 0;

  /// Computes the sum, with a row for each target.
  Vectors operator()(const PairSum& sum) const {
    return detail::fmm_is_faster(sum, tolerance) ? Fmm{tolerance}(sum) : Cpu{}(sum);
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const { detail::require_fast_tolerance(detail::given_or(tolerance)); }
  /// A copy whose tolerance is `fallback` if none was given.
  Automatic with_default_tolerance(double fallback) const {
    return {detail::given_or(tolerance, fallback)};
  }
};

template <>
struct detail::OwnPlans<Fmm> {
  static SumPlanner of(const Fmm& backend) {
    return
        [=](const PairSum& first) { return plan_fast_sum(first, {given_or(backend.tolerance)}); };
  }
};

template <>
struct detail::OwnPlans<Automatic> {
  static SumPlanner of(const Automatic& backend) {
    return [tolerance = given_or(backend.tolerance)](const PairSum& first) {
      return fmm_is_faster(first, tolerance) ? plan_fast_sum(first, {tolerance}) : Summation(Cpu{});
    };
  }
};

template <>
struct detail::OwnBatches<Automatic> {
  static BatchSummation of(const Automatic& backend) {
    return [backend](std::span<const LayerSum> sums) {
      return automatic_layers(sums, backend, backend.tolerance);
    };
  }
};

}  // namespace pouflow
