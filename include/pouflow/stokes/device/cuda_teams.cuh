#pragma once

#include <cuda_runtime.h>

#include "pouflow/runtime/executor/executor.hpp"
#include "pouflow/stokes/device/gpu_choice.cuh"

// The threads of a block, a power of two. Their transforms take about all the registers that a
// thread can have, and two such blocks fit on a multiprocessor.
#ifndef POUFLOW_TEAM_SIZE
#define POUFLOW_TEAM_SIZE 128
#endif

namespace pouflow::detail {

/// The `Team` of a CUDA block's threads.
class BlockTeam : public Scratch {
 public:
  static constexpr int size = POUFLOW_TEAM_SIZE;

  /// `partials` is shared memory, with a number for each thread.
  POUFLOW_INLINE BlockTeam(char* memory, Index bytes, int thread, double* partials)
      : Scratch(memory, bytes), thread_(thread), partials_(partials) {}

  /// The first barrier keeps it from overwriting what a slower thread has yet to read.
  template <std::invocable<Index> Body>
  POUFLOW_INLINE void for_each(Index count, const Body& body) const {
    wait();
    for (int i = thread_; i < count; i += size) body(i);
    wait();
  }

  template <std::invocable<Index> Body>
  POUFLOW_INLINE void for_each(Index count, bool /*is_large*/, const Body& body) const {
    for_each(count, body);
  }

  template <std::invocable<Index, Index> Body>
  POUFLOW_INLINE void for_each(Index rows, Index columns, bool /*is_large*/,
                               const Body& body) const {
    const auto width = static_cast<int>(columns);
    for_each(rows * columns,
             [&](Index i) { body(static_cast<int>(i) / width, static_cast<int>(i) % width); });
  }

  template <std::destructible Item, std::invocable<Index, Index, Item*> First,
            std::invocable<Index, Index, Item*> Second>
  POUFLOW_INLINE void pipeline(Index rows, Index items, bool is_large, Index first_columns,
                               const First& first, Index second_columns,
                               const Second& second) const {
    Item* const all = BlockTeam(*this).scratch<Item>(rows * items);
    for_each(rows, first_columns, is_large,
             [&](Index row, Index column) { first(row, column, all + row * items); });
    for_each(rows, second_columns, is_large,
             [&](Index row, Index column) { second(row, column, all + row * items); });
  }

  template <std::invocable<Index> Term>
  POUFLOW_INLINE double sum(Index count, const Term& term) const {
    return reduce(count, 0, term, [](double a, double b) { return a + b; });
  }

  template <std::invocable<Index> Term>
  POUFLOW_INLINE double largest(Index count, const Term& term) const {
    return reduce(count, 0, term, [](double a, double b) { return a < b ? b : a; });
  }

  template <std::invocable<Index> Term>
  POUFLOW_INLINE double least(Index count, const Term& term) const {
    return reduce(count, INFINITY, term, [](double a, double b) { return b < a ? b : a; });
  }

 private:
  POUFLOW_INLINE static void wait() {
#if defined(__CUDA_ARCH__) || !defined(__CUDACC__)
    __syncthreads();
#endif
  }

  template <std::invocable<Index> Term, std::invocable<double, double> Join>
  POUFLOW_INLINE double reduce(Index count, double own, const Term& term, const Join& join) const {
    for (Index i = thread_; i < count; i += size) own = join(own, term(i));
    wait();
    partials_[thread_] = own;
    for (int half = size / 2; half > 0; half /= 2) {
      wait();
      if (thread_ < half) partials_[thread_] = join(partials_[thread_], partials_[thread_ + half]);
    }
    wait();
    return partials_[0];
  }

  int thread_;
  double* partials_;
};

/// Each block takes several items in turn, so that their scratch space stays small and cached.
template <TeamWork Work>
__global__ void __launch_bounds__(BlockTeam::size, 1)
    team_kernel(const Device::Launch launch, const Work work) {
  __shared__ double partials[BlockTeam::size];
  const BlockTeam team(launch.scratch + blockIdx.x * launch.scratch_bytes, launch.scratch_bytes,
                       static_cast<int>(threadIdx.x), partials);
  for (Index item = blockIdx.x; item < launch.count; item += launch.teams) work(team, item);
}

/// A GPU, with the launches of teams. They need barriers, which Thrust does not have.
struct GpuWithTeams : GpuChoice {
  /// Four for each multiprocessor of an H100.
  static constexpr long busy_teams = 528;

  template <TeamWork Work>
  static void run(const Device::Launch& launch, const Work& work) {
    cudaLaunchConfig_t config{};
    config.gridDim = dim3(static_cast<unsigned>(launch.teams));
    config.blockDim = dim3(BlockTeam::size);
    check_cuda(cudaLaunchKernelEx(&config, team_kernel<Work>, launch, work), "launch the kernel");
  }
};

}  // namespace pouflow::detail
