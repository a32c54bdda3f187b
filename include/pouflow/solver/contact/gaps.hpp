#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/solver/capsule_set.hpp"
#include "pouflow/support/search.hpp"
#include "pouflow/surface/closest_point.hpp"

// The distances between capsules, and from them to the walls.
namespace pouflow::detail {

/// The least distance below `limit` from local capsule i to another or to any periodic image, with
/// that one's number. If there is none, `limit` and -1.
inline std::pair<double, Index> smallest_gap(const CapsuleSet& capsules, Index i, double limit) {
  const SurfaceState& surface = capsules[i];
  const double radius = surface.bounding_radius;
  const auto distance = [&](const PeriodicImage& j) {
    return (capsules[j.index].center + j.shift - surface.center).norm();
  };
  // A gap is costly, so a cheap upper bound on it first narrows down the candidates.
  double bound = std::min(limit, capsules.lattice().least_period());
  capsules.balls().search(surface.center, bound + radius, [&](const PeriodicImage& j) {
    if (!j.is_original_of(i))
      bound = std::min(bound, distance(j) + radius + capsules[j.index].bounding_radius);
    return bound + radius;
  });
  std::vector<PeriodicImage> candidates = capsules.balls().within(surface.center, bound + radius);
  std::erase_if(candidates, [&](const PeriodicImage& j) { return j.is_original_of(i); });
  const auto lower_bound = [&](const PeriodicImage& j) {
    return distance(j) - radius - capsules[j.index].bounding_radius;
  };
  std::vector<Index> order = identity_order(std::ssize(candidates));
  sort_by(order, [&](Index k) { return lower_bound(candidates[k]); });
  std::pair<double, Index> best{limit, -1};
  for (const Index k : order) {
    const PeriodicImage& j = candidates[k];
    if (lower_bound(j) >= best.first) break;
    best = std::min(best,
                    {gap_between(surface, capsules[j.index], -j.shift), capsules.number(j.index)});
  }
  return best;
}

/// Each local capsule's distance to the nearest surface. Other ranks' capsules count up to a
/// horizon.
inline std::vector<double> smallest_gaps(const FlowProblem& problem, const CapsuleModels& models,
                                         const std::vector<Vectors>& states,
                                         const Lattice& lattice) {
  std::vector<double> gaps(models.size(), INFINITY);
  if (!problem.has_neighbours() && !problem.domain->has_walls()) return gaps;
  const auto horizon = [](const SurfaceState& surface) { return 4 * surface.bounding_radius; };
  const auto capsules = CapsuleSet::on_host(problem, models, states, lattice, horizon);
  parallel_tasks(capsules.local_count(), [&](Index i) {
    gaps[i] = smallest_gap(capsules, i, problem.domain->wall_gap(capsules[i])).first;
    if (std::isinf(gaps[i])) gaps[i] = horizon(capsules[i]);
  });
  return gaps;
}

}  // namespace pouflow::detail
