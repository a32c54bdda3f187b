#pragma once

#include <cuda_runtime.h>

#include <memory>
#include <span>
#include <vector>

#include "pouflow/stokes/device/device_sums.hpp"
#include "pouflow/stokes/device/gpu_choice.cuh"

namespace pouflow {
namespace detail {

/// Device memory that only grows, so that a run allocates a few times at most.
class DeviceBuffer {
 public:
  void* reserve(std::size_t bytes) {
    if (bytes > capacity_) {
      capacity_ = 0;
      if (memory_) check_cuda(cudaFree(memory_.release()), "free device memory");
      void* fresh = nullptr;
      check_cuda(cudaMalloc(&fresh, bytes + bytes / 4), "allocate device memory");
      memory_.reset(fresh);
      capacity_ = bytes + bytes / 4;
    }
    return memory_.get();
  }

 private:
  // A destructor has no one to tell of a failure.
  std::unique_ptr<void, cudaError_t (*)(void*)> memory_{nullptr, cudaFree};
  std::size_t capacity_ = 0;
};

struct BlockBarrier {
  POUFLOW_INLINE void operator()() const {
#if defined(__CUDA_ARCH__) || !defined(__CUDACC__)  // all but nvcc's pass for the host
    __syncthreads();
#endif
  }
};

template <PairKernel Kernel>
__global__ void __launch_bounds__(tile_size) tiled_kernel(const TiledSum<Kernel> sum) {
  __shared__ typename Kernel::Math::Real tile[tile_size * Kernel::source_width];
  sum.run(blockIdx.x, blockIdx.y, threadIdx.x, tile, BlockBarrier{});
}

template <std::invocable<long> Work>
__global__ void __launch_bounds__(tile_size) for_each_kernel(long count, const Work work) {
  const long item = static_cast<long>(blockIdx.x) * tile_size + threadIdx.x;
  if (item < count) work(item);
}

struct CudaDevice : GpuChoice {
  using Buffer = DeviceBuffer;
  static constexpr Index busy_threads = 1024 * tile_size;

  static void to_device(void* there, const void* here, std::size_t bytes) {
    check_cuda(cudaMemcpy(there, here, bytes, cudaMemcpyHostToDevice), "copy to the device");
  }

  static void to_host(void* here, const void* there, std::size_t bytes) {
    check_cuda(cudaMemcpy(here, there, bytes, cudaMemcpyDeviceToHost), "run the kernel");
  }

  template <std::invocable<long> Work>
  static void launch(long count, const Work& work) {
    launch_blocks(for_each_kernel<Work>, dim3(blocks_for(count)), count, work);
  }

  template <PairKernel Kernel>
  static void launch_tiles(const TiledSum<Kernel>& work) {
    launch_blocks(tiled_kernel<Kernel>, dim3(blocks_for(work.target_count), work.slices), work);
  }

 private:
  // Unlike <<<...>>>, this call returns its own error, and not an earlier one of the caller's.
  template <std::copyable... Arguments>
  static void launch_blocks(void (*kernel)(Arguments...), dim3 grid,
                            const Arguments&... arguments) {
    cudaLaunchConfig_t config{};
    config.gridDim = grid;
    config.blockDim = dim3(tile_size);
    check_cuda(cudaLaunchKernelEx(&config, kernel, arguments...), "launch the kernel");
  }

  static unsigned blocks_for(long threads) {
    return static_cast<unsigned>((threads + tile_size - 1) / tile_size);
  }
};

}  // namespace detail

/// The direct sum in a tiled CUDA kernel. Copies share their device buffers.
class Cuda {
  using Sums = detail::DeviceSums<detail::CudaDevice>;

 public:
  /// On the device that is current for the calling thread.
  Cuda() : Cuda(detail::GpuChoice::current()) {}

  explicit Cuda(int device) : Cuda(detail::GpuChoice{device}) {}

  static bool is_available() {
    int count = 0;
    return cudaGetDeviceCount(&count) == cudaSuccess && count > 0;
  }

  void validate() const { internals_->device().validate(); }

  /// Under MPI the ranks of a machine take its devices in turn, unless one was named.
  Cuda for_rank(int rank_on_machine) const {
    return Cuda(internals_->device().number_for_rank(rank_on_machine));
  }

  Vectors operator()(const PairSum& sum) const { return internals_->pairs(sum); }

  /// For a simulation: all capsules' layers at once.
  std::vector<Vectors> layer_sums(std::span<const detail::LayerSum> sums) const {
    return internals_->layers(sums);
  }

 private:
  explicit Cuda(detail::GpuChoice gpu)
      : internals_(std::make_shared<Sums>(detail::CudaDevice{gpu})) {}

  friend detail::Internals;
  std::shared_ptr<Sums> internals_;
};

}  // namespace pouflow
