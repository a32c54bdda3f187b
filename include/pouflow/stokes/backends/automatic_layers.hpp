#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/backends/cpu.hpp"
#include "pouflow/stokes/fmm/crossover.hpp"

namespace pouflow::detail {

/// Sums a batch of layers directly. A sum for which an FMM of this tolerance would be faster goes
/// to `large_sum` instead.
POUFLOW_ENTRY std::vector<Vectors> automatic_layers(std::span<const LayerSum> sums,
                                                    const Summation& large_sum, double tolerance) {
  const auto is_large = [&](const LayerSum& sum) {
    const Vectors& any = sum.plan->targets;
    const Sources kind{any, any, sum.layers.single_layer == nullptr ? &any : nullptr};
    const auto sources = static_cast<double>(sum.source_count());
    const auto targets = static_cast<double>(any.rows());
    return sources * targets > fmm_cost(sum.of(kind), tolerance) * (sources + targets);
  };
  if (std::none_of(sums.begin(), sums.end(), is_large)) return cpu_layers(sums);
  std::vector<Vectors> values(sums.size());
  for_each_sum(std::ssize(sums), [&](Index i) {
    const BatchSummation batch = is_large(sums[i]) ? one_by_one(large_sum) : cpu_layers;
    values[i] = std::move(batch(sums.subspan(i, 1)).front());
  });
  return values;
}

}  // namespace pouflow::detail
