#pragma once

#include <span>
#include <vector>

#include "pouflow/stokes/sum_batch.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Vectors cpu_sum(const PairSum& sum);
std::vector<Vectors> cpu_layers(std::span<const LayerSum> sums);
}  // namespace pouflow::detail
#else
#include "pouflow/stokes/backends/cpu_layers.hpp"
#endif

namespace pouflow {

/// A backend that sums all pairs with SIMD and threads. Any thread count gives the same result.
struct Cpu {
  /// Computes the sum, with a row for each target.
  Vectors operator()(const PairSum& sum) const { return detail::cpu_sum(sum); }
};

template <>
struct detail::OwnBatches<Cpu> {
  static BatchSummation of(const Cpu& /*backend*/) { return cpu_layers; }
};

}  // namespace pouflow
