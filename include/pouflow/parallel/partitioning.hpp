#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/spatial/spatial_order.hpp"

// Which rank holds which capsule.
namespace pouflow::detail {

inline void share_out(const Vectors& centers, const Scalars& costs, std::span<Index> capsules,
                      int first_rank, int ranks, std::vector<int>& owners) {
  if (ranks == 1 || capsules.empty()) {
    for (const Index capsule : capsules) owners[capsule] = first_rank;
    return;
  }
  const Index axis = widest_axis(centers, capsules);
  std::sort(capsules.begin(), capsules.end(), [&](Index a, Index b) {
    return std::pair(centers(a, axis), a) < std::pair(centers(b, axis), b);
  });
  const int lower = ranks / 2;
  double left = 0;  // what remains of the lower ranks' share of the cost
  for (const Index capsule : capsules) left += costs[capsule];
  left = left * lower / ranks;
  Index count = 0;
  for (; count < std::ssize(capsules) && (count == 0 || costs[capsules[count]] <= 2 * left);
       ++count)
    left -= costs[capsules[count]];
  share_out(centers, costs, capsules.first(count), first_rank, lower, owners);
  share_out(centers, costs, capsules.subspan(count), first_rank + lower, ranks - lower, owners);
}

/// Assigns the capsules to ranks in compact regions of equal cost, by recursive bisection.
inline std::vector<int> owners_by_position(const Vectors& centers, const Scalars& costs,
                                           int ranks) {
  std::vector<int> owners(centers.rows());
  std::vector<Index> capsules = identity_order(centers.rows());
  share_out(centers, costs, capsules, 0, ranks, owners);
  return owners;
}

}  // namespace pouflow::detail
