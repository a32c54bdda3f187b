#pragma once

#include "pouflow/spatial/bounds.hpp"
#include "pouflow/stokes/fmm/request.hpp"

// Where the FMM overtakes a direct sum on the CPU.
namespace pouflow::detail {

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

}  // namespace pouflow::detail
