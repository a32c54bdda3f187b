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

/// The least distance below `limit` from local capsule i to another, with that one's number.
/// If there is none, `limit` and -1.
inline std::pair<double, Index> smallest_gap(const CapsuleSet& capsules, Index i, double limit) {
  const SurfaceState& surface = capsules[i];
  const double radius = surface.bounding_radius;
  const auto distance = [&](Index j) { return (capsules[j].center - surface.center).norm(); };
  // A gap is costly, so a cheap upper bound on it first narrows down the candidates.
  double bound = limit;
  capsules.balls().search(surface.center, bound + radius, [&](Index j) {
    if (j != i) bound = std::min(bound, distance(j) + radius + capsules[j].bounding_radius);
    return bound + radius;
  });
  std::vector<Index> candidates = capsules.balls().within(surface.center, bound + radius);
  std::erase(candidates, i);
  const auto lower_bound = [&](Index j) {
    return distance(j) - radius - capsules[j].bounding_radius;
  };
  sort_by(candidates, lower_bound);
  std::pair<double, Index> best{limit, -1};
  for (const Index j : candidates) {
    if (lower_bound(j) >= best.first) break;
    best = std::min(best, {gap_between(surface, capsules[j]), capsules.number(j)});
  }
  return best;
}

/// Each local capsule's distance to the nearest surface. Other ranks' capsules count up to a
/// horizon.
inline std::vector<double> smallest_gaps(const FlowProblem& problem, const CapsuleModels& models,
                                         const std::vector<Vectors>& states) {
  std::vector<double> gaps(models.size(), INFINITY);
  if (problem.capsule_count == 1 && !problem.domain->has_walls()) return gaps;
  const auto horizon = [](const SurfaceState& surface) { return 4 * surface.bounding_radius; };
  const CapsuleSet capsules(problem, models, states, horizon);
  parallel_tasks(capsules.local_count(), [&](Index i) {
    gaps[i] = smallest_gap(capsules, i, problem.domain->wall_gap(capsules[i])).first;
    if (std::isinf(gaps[i])) gaps[i] = horizon(capsules[i]);
  });
  return gaps;
}

}  // namespace pouflow::detail
