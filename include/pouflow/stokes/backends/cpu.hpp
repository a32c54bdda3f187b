#pragma once

#include "pouflow/stokes/pair_sum.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Vectors cpu_sum(const PairSum& sum);
}
#else
#include "pouflow/stokes/backends/cpu_sum.hpp"
#endif

namespace pouflow {

/// A backend that sums all pairs with SIMD and threads. Any thread count gives the same result.
struct Cpu {
  /// Computes the sum, with a row for each target.
  Vectors operator()(const PairSum& sum) const { return detail::cpu_sum(sum); }
};

}  // namespace pouflow
