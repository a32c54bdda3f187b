#pragma once

#include "pouflow/stokes/backends/target_block.hpp"
#include "pouflow/stokes/kernels/staging.hpp"
#include "pouflow/support/entry.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

POUFLOW_ENTRY Vectors cpu_sum(const PairSum& sum) {
  return with_kernel<Simd<double>, Simd<float>, PlainSimd, Simd<float, 4>>(
      sum, [&]<PairKernel K>(const K& kernel) {
        const Staged<K> staged(sum);
        const Index sources = staged.sources.rows();
        const Index targets = staged.targets.rows();
        const auto balls = source_balls(staged.sources.data(), sources, K::source_width);
        Vectors result = zeros(targets);
        constexpr Index size = BlockFor<K>::size;
        parallel_tasks((targets + size - 1) / size, [&](Index b) {
          BlockFor<K> block(&staged.targets(b * size, 0), targets - b * size);
          block.add(kernel, staged.sources.data(), balls, 0, sources);
          block.add_to(&result(b * size, 0), staged.scale);
        });
        return result;
      });
}

}  // namespace pouflow::detail
