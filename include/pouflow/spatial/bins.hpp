#pragma once

#include <numeric>
#include <vector>

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

/// A stable counting sort of items by the number of their bin.
struct Bins {
  /// Each bin's first place in `order`, and then the total.
  std::vector<Index> starts;
  std::vector<Index> order;

  Bins(const std::vector<Index>& bin_of_item, Index bins)
      : starts(bins + 2), order(bin_of_item.size()) {
    for (const Index bin : bin_of_item) ++starts[bin + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (Index i = 0; i < std::ssize(order); ++i) order[starts[bin_of_item[i] + 1]++] = i;
    starts.pop_back();
  }
};

}  // namespace pouflow::detail
