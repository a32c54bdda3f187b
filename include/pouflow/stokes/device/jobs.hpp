#pragma once

#include <concepts>

#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// A launch covers the items of many jobs, one after another. They lie in device memory.
template <std::copyable Job>
struct Jobs {
  const Job* jobs;
  long count;

  /// The last job whose first item, the member `First`, is at or before this one.
  template <long Job::*First>
  POUFLOW_INLINE const Job& owner_of(long item) const {
    long low = 0;
    long high = count;
    while (high - low > 1) {
      const long middle = (low + high) / 2;
      (jobs[middle].*First <= item ? low : high) = middle;
    }
    return jobs[low];
  }
};

}  // namespace pouflow::detail
