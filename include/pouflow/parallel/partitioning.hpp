#pragma once

#include <span>
#include <vector>

#include "pouflow/support/spatial_order.hpp"

// Which rank holds which capsule.
namespace pouflow::detail {

inline void share_out(const Vectors& centers, std::span<Index> capsules, int first_rank, int ranks,
                      std::vector<int>& owners) {
  if (ranks == 1) {
    for (const Index capsule : capsules) owners[capsule] = first_rank;
    return;
  }
  const int lower = ranks / 2;
  const Index count = (std::ssize(capsules) * lower + ranks - 1) / ranks;
  bisect(centers, capsules, count);
  share_out(centers, capsules.first(count), first_rank, lower, owners);
  share_out(centers, capsules.subspan(count), first_rank + lower, ranks - lower, owners);
}

/// Equal numbers of capsules in compact regions, by recursive coordinate bisection.
inline std::vector<int> owners_by_position(const Vectors& centers, int ranks) {
  std::vector<int> owners(centers.rows());
  std::vector<Index> capsules = identity_order(centers.rows());
  share_out(centers, capsules, 0, ranks, owners);
  return owners;
}

}  // namespace pouflow::detail
