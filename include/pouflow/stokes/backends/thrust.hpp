#pragma once

#include "pouflow/stokes/backends/tiling.hpp"
#include "pouflow/stokes/staging.hpp"

// Without nvcc, define THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_OMP.
#include <thrust/copy.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

namespace pouflow {
namespace detail {

template <PairKernel Kernel>
struct OneTarget {
  using Real = typename Kernel::Math::Real;
  Kernel kernel;
  const Real* sources;
  const Real* targets;
  long source_count;
  double* sums;

  POUFLOW_INLINE void operator()(long row) const {
    double total[3] = {0, 0, 0};
    for (long first = 0; first < source_count; first += tile_size) {
      add_tile(kernel, targets + row * Kernel::target_width, sources + first * Kernel::source_width,
               tile_length(first, source_count), total);
    }
    for (int c = 0; c < 3; ++c) sums[3 * row + c] = total[c];
  }
};

template <PairKernel Kernel>
Vectors thrust_pairs(const Kernel& kernel, const PairSum& sum) {
  using Real = typename Kernel::Math::Real;
  const Staged<Kernel> in(sum);
  const thrust::device_vector<Real> sources(in.sources.data(),
                                            in.sources.data() + in.sources.size());
  const thrust::device_vector<Real> targets(in.targets.data(),
                                            in.targets.data() + in.targets.size());
  Vectors result(in.targets.rows(), 3);
  thrust::device_vector<double> sums(result.size());
  thrust::for_each_n(thrust::device, thrust::counting_iterator<long>(0), result.rows(),
                     OneTarget<Kernel>{kernel, sources.data().get(), targets.data().get(),
                                       in.sources.rows(), sums.data().get()});
  thrust::copy(sums.begin(), sums.end(), result.data());
  return in.scale * result;
}

}  // namespace detail

/// The direct sum on Thrust's device system.
struct Thrust {
  Vectors operator()(const PairSum& sum) const {
    using namespace detail;
    try {
      return with_kernel<OneLane<double>, OneLane<float>>(
          sum, [&]<PairKernel K>(const K& kernel) { return thrust_pairs(kernel, sum); });
    } catch (const std::exception& error) {
      throw RunError(text("the Thrust backend failed: ", error.what()));
    }
  }
};

}  // namespace pouflow
