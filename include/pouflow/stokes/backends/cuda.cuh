#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <string>

#include "pouflow/stokes/backends/tiling.hpp"
#include "pouflow/stokes/staging.hpp"

namespace pouflow {
namespace detail {

inline std::string cuda_message(cudaError_t status) {
  return text(cudaGetErrorName(status), " (", cudaGetErrorString(status), ")");
}

inline void check_cuda(cudaError_t status, const char* action) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // clears it, or the next launch would be blamed
  throw RunError(text("CUDA could not ", action, ": ", cuda_message(status)));
}

/// Throws an InputError with CUDA's reason if there is none.
inline int cuda_device_count() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  require(status == cudaSuccess && count > 0,
          "the CUDA backend needs a GPU, but no CUDA device was found: ",
          cuda_message(status == cudaSuccess ? cudaErrorNoDevice : status));
  return count;
}

/// Device memory that only grows, so that a run allocates a few times at most.
class DeviceBuffer {
 public:
  template <std::floating_point Real>
  Real* reserve(Index count) {
    const std::size_t bytes = count * sizeof(Real);
    if (bytes > capacity_) {
      capacity_ = 0;
      if (memory_) check_cuda(cudaFree(memory_.release()), "free device memory");
      void* fresh = nullptr;
      check_cuda(cudaMalloc(&fresh, bytes + bytes / 4), "allocate device memory");
      memory_.reset(fresh);
      capacity_ = bytes + bytes / 4;
    }
    return static_cast<Real*>(memory_.get());
  }

  template <std::floating_point Real>
  const Real* upload(const Real* values, Index count) {
    Real* there = reserve<Real>(count);
    check_cuda(cudaMemcpy(there, values, count * sizeof(Real), cudaMemcpyHostToDevice),
               "copy to the device");
    return there;
  }

 private:
  // A destructor has no one to tell of a failure.
  std::unique_ptr<void, cudaError_t (*)(void*)> memory_{nullptr, cudaFree};
  std::size_t capacity_ = 0;
};

struct BlockBarrier {
  POUFLOW_INLINE void operator()() const {
#ifdef __CUDA_ARCH__
    __syncthreads();
#endif
  }
};

template <PairKernel Kernel>
__global__ void __launch_bounds__(tile_size) tiled_kernel(const TiledSum<Kernel> sum) {
  __shared__ typename Kernel::Math::Real tile[tile_size * Kernel::source_width];
  sum.run(blockIdx.x, blockIdx.y, threadIdx.x, tile, BlockBarrier{});
}

class CudaDevice {
 public:
  explicit CudaDevice(int number) : number_(number) {}

  int number() const { return number_; }

  template <PairKernel Kernel>
  Vectors sum(const Kernel& kernel, const PairSum& pairs) {
    const Staged<Kernel> in(pairs);
    const Index rows = in.targets.rows();
    const Index blocks = (rows + tile_size - 1) / tile_size;
    const auto slices = static_cast<int>(std::clamp<Index>(
        busy_blocks / blocks, 1, (in.sources.rows() + tile_size - 1) / tile_size));
    Eigen::MatrixXd parts(3 * rows, slices);
    const std::lock_guard<std::mutex> lock(mutex_);
    // Each host thread has its own current device, and any thread may get here.
    check_cuda(cudaSetDevice(number_), "select the device");
    const TiledSum<Kernel> work{kernel,
                                sources_.upload(in.sources.data(), in.sources.size()),
                                targets_.upload(in.targets.data(), in.targets.size()),
                                in.sources.rows(),
                                rows,
                                slices,
                                sums_.reserve<double>(parts.size())};
    tiled_kernel<Kernel><<<dim3(static_cast<unsigned>(blocks), slices), tile_size>>>(work);
    check_cuda(cudaGetLastError(), "launch the kernel");
    check_cuda(cudaMemcpy(parts.data(), work.partial_sums, parts.size() * sizeof(double),
                          cudaMemcpyDeviceToHost),
               "run the kernel");
    return unflatten(in.scale * parts.rowwise().sum());
  }

 private:
  static constexpr Index busy_blocks = 1024;
  int number_;
  std::mutex mutex_;
  DeviceBuffer sources_, targets_, sums_;
};

}  // namespace detail

/// The direct sum in a tiled CUDA kernel. Copies share their device buffers.
class Cuda {
 public:
  /// On the device that is current for the calling thread.
  Cuda() : Cuda(current_device()) { pinned_ = false; }

  explicit Cuda(int device) : device_(std::make_shared<detail::CudaDevice>(device)) {}

  static bool is_available() {
    int count = 0;
    return cudaGetDeviceCount(&count) == cudaSuccess && count > 0;
  }

  void validate() const {
    detail::require_between(device_->number(), 0, detail::cuda_device_count() - 1,
                            "the number of the CUDA device");
  }

  /// Under MPI the ranks of a machine take its devices in turn, unless one was named.
  Cuda for_rank(int rank_on_machine) const {
    return pinned_ ? *this : Cuda(rank_on_machine % detail::cuda_device_count());
  }

  Vectors operator()(const PairSum& sum) const {
    using namespace detail;
    return with_kernel<OneLane<double>, OneLane<float>>(
        sum, [&]<PairKernel K>(const K& kernel) { return device_->sum(kernel, sum); });
  }

 private:
  // Without a device this gives 0, and `validate` says why there is none.
  static int current_device() {
    int device = 0;
    return cudaGetDevice(&device) == cudaSuccess ? device : 0;
  }

  std::shared_ptr<detail::CudaDevice> device_;
  bool pinned_ = true;
};

}  // namespace pouflow
