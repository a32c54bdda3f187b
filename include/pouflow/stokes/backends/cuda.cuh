#pragma once

#include <cuda_runtime.h>

#include <memory>
#include <vector>

#include "pouflow/stokes/device/cuda_teams.cuh"
#include "pouflow/stokes/device/device_sums.hpp"

namespace pouflow {
namespace detail {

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

}  // namespace detail

/// The sums in CUDA kernels. Copies share their device buffers.
class Cuda {
 public:
  /// On the device that is current for the calling thread.
  Cuda() : Cuda(detail::GpuChoice::current()) {}

  explicit Cuda(int device) : Cuda(detail::GpuChoice{device}) {}

  static bool is_available() {
    int count = 0;
    return cudaGetDeviceCount(&count) == cudaSuccess && count > 0;
  }

  void validate() const { internals_.device->runtime().validate(); }

  /// Under MPI the ranks of a machine take its devices in turn, unless one was named.
  Cuda for_rank(int rank_on_machine) const {
    Cuda own(internals_.device->runtime().number_for_rank(rank_on_machine));
    own.internals_.tolerance = internals_.tolerance;
    return own;
  }

  /// A copy that takes the FMM for large sums, at this tolerance unless it has one already. A
  /// simulation gives its backend the tolerance that its accuracy asks for.
  Cuda with_default_tolerance(double fallback) const {
    Cuda copy = *this;
    copy.internals_ = internals_.with_default_tolerance(fallback);
    return copy;
  }

  Vectors operator()(const PairSum& sum) const { return internals_(sum); }

  /// Computes all the sums in a few launches. The device makes the upsampled sources itself.
  std::vector<Vectors> sum_batch(const SumBatch& batch) const {
    return internals_.sum_batch(batch);
  }

 private:
  explicit Cuda(detail::GpuChoice gpu)
      : internals_(detail::device_sums(detail::CudaRuntime{{gpu}})) {}

  friend detail::Internals;
  detail::DeviceSums<detail::DeviceOf<detail::CudaRuntime>> internals_;
};

}  // namespace pouflow
