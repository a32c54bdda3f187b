#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/simulation/records.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/simulation/team.hpp"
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

/// Equal numbers of capsules in compact regions, by recursive bisection.
inline std::vector<int> owners_by_position(const Vectors& centers, int ranks) {
  std::vector<int> owners(centers.rows());
  std::vector<Index> capsules = identity_order(centers.rows());
  share_out(centers, capsules, 0, ranks, owners);
  return owners;
}

/// Sends each record to its owner. `centers` has a row for each record.
inline std::vector<CapsuleRecord> migrate(std::vector<CapsuleRecord> records,
                                          const Vectors& centers, Index capsules,
                                          const Team& team) {
  std::vector<std::int64_t> numbers(records.size());
  for (std::size_t i = 0; i < records.size(); ++i) numbers[i] = records[i].main.number;
  const auto all_numbers = team.gather(numbers);
  const auto all_centers = team.gather(centers);
  Vectors everyone(capsules, 3);
  for (int rank = 0; rank < team.size(); ++rank) {
    everyone(all_numbers[rank], Eigen::indexing::all) = all_centers[rank];
  }
  const std::vector<int> owners = owners_by_position(everyone, team.size());
  std::vector<std::vector<CapsuleRecord>> outgoing(team.size());
  for (CapsuleRecord& record : records)
    outgoing[owners[record.main.number]].push_back(std::move(record));
  records.clear();
  for (auto& part : team.trade(std::move(outgoing))) {
    std::move(part.begin(), part.end(), std::back_inserter(records));
  }
  std::sort(records.begin(), records.end(),
            [](const auto& a, const auto& b) { return a.main.number < b.main.number; });
  return records;
}

}  // namespace pouflow::detail
