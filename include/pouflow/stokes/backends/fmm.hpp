#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/spatial/bounds.hpp"
#include "pouflow/stokes/backends/cpu.hpp"
#include "pouflow/stokes/fmm/request.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Summation plan_fast_sum(const PairSum& first, const FastRequest& request);
}  // namespace pouflow::detail
#else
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

namespace detail {

/// The FMM's time for each source and target, in pairs of a direct sum.
inline double fmm_cost(const PairSum& sum, double tolerance) {
  const double side = lattice_side(given_or(tolerance), sum);
  double pairs_a_point = 70 * side * side;  // at the measured crossover
  if ((sum.widths != nullptr ? sum.precision : sum.plain_precision) == Precision::single)
    pairs_a_point *= 2;
  if (sum.subtracted != nullptr) pairs_a_point *= 2;
  return pairs_a_point;
}

inline bool fmm_is_faster(const PairSum& sum, double tolerance) {
  // A target far from all sources, as a periodic image in a duct is, takes no near pairs.
  constexpr double far_share = 0.25;
  const double affordable =
      sum.pairs() / fmm_cost(sum, tolerance) - static_cast<double>(sum.sources.points.rows());
  const auto targets = static_cast<double>(sum.targets.rows());
  if (affordable > targets || affordable <= far_share * targets) return affordable > targets;
  Bounds near;
  near.include(sum.sources.points);
  near = near.widened(near.half_width() / 4);
  double weight = 0;
  for (Index i = 0; i < sum.targets.rows(); ++i)
    weight += near.distance(Bounds::cube(at(sum.targets, i), 0)) == 0 ? 1 : far_share;
  return affordable > weight;
}

}  // namespace detail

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
      const auto is_large = [&](const LayerSum& sum) {
        const Vectors& any = sum.plan->targets;
        const Sources kind{any, any, sum.layers.single_layer == nullptr ? &any : nullptr};
        const auto sources = static_cast<double>(sum.source_count());
        const auto targets = static_cast<double>(any.rows());
        return sources * targets > fmm_cost(sum.of(kind), backend.tolerance) * (sources + targets);
      };
      if (std::none_of(sums.begin(), sums.end(), is_large)) return cpu_layers(sums);
      std::vector<Vectors> values(sums.size());
      for_each_sum(std::ssize(sums), [&](Index i) {
        const BatchSummation batch = is_large(sums[i]) ? one_by_one(backend) : cpu_layers;
        values[i] = std::move(batch(sums.subspan(i, 1)).front());
      });
      return values;
    };
  }
};

}  // namespace pouflow
