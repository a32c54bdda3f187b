#pragma once

#include <cuda_runtime.h>

#include "pouflow/runtime/executor/device_of.hpp"
#include "pouflow/stokes/device/cuda_teams.cuh"
#include "pouflow/stokes/device/ewald_work.hpp"

// CUDA as a `DeviceRuntime`.
namespace pouflow::detail {

inline constexpr int block_size = 128;

/// Left to itself, nvcc spills a few registers of these kernels to fit more blocks on a
/// multiprocessor. Asked for four blocks, it takes up to 128 registers. Zero asks for nothing.
template <std::invocable<long> Work>
inline constexpr int least_blocks =
    std::same_as<Work, SumNearImages<double>> || std::same_as<Work, GatherDensities> ? 4 : 0;

template <std::invocable<long> Work>
__global__ void __launch_bounds__(block_size, least_blocks<Work>)
    for_each_kernel(long count, const Work work) {
  const long item = static_cast<long>(blockIdx.x) * block_size + threadIdx.x;
  if (item < count) work(item);
}

struct CudaRuntime : GpuWithTeams {
  struct Memory {
    static void* allocate(std::size_t bytes) {
      void* memory = nullptr;
      check_cuda(cudaMalloc(&memory, bytes), "allocate device memory");
      return memory;
    }
    static void release(void* memory) noexcept { cudaFree(memory); }
  };

  /// Pinned, so that the driver need not copy it once more.
  struct HostMemory {
    static void* allocate(std::size_t bytes) {
      void* memory = nullptr;
      check_cuda(cudaMallocHost(&memory, bytes), "allocate pinned host memory");
      return memory;
    }
    static void release(void* memory) noexcept { cudaFreeHost(memory); }
  };

  static void to_device(void* there, const void* here, std::size_t bytes) {
    check_cuda(cudaMemcpy(there, here, bytes, cudaMemcpyHostToDevice), "copy to the device");
  }

  static void to_host(void* here, const void* there, std::size_t bytes) {
    check_cuda(cudaMemcpy(here, there, bytes, cudaMemcpyDeviceToHost), "run the kernel");
  }

  template <std::invocable<long> Work>
  static void launch(long count, const Work& work) {
    cudaLaunchConfig_t config{};
    config.gridDim = dim3(static_cast<unsigned>((count + block_size - 1) / block_size));
    config.blockDim = dim3(block_size);
    // Unlike <<<...>>>, this call returns its own error, and not an earlier one of the caller's.
    check_cuda(cudaLaunchKernelEx(&config, for_each_kernel<Work>, count, work),
               "launch the kernel");
  }
};

}  // namespace pouflow::detail
