#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <string>

#include "pouflow/stokes/device/cuda_fft.cuh"
#include "pouflow/support/errors.hpp"

// Which GPU a backend runs on, and CUDA's errors as exceptions.
namespace pouflow::detail {

inline std::string cuda_message(cudaError_t status) {
  return text(cudaGetErrorName(status), " (", cudaGetErrorString(status), ")");
}

inline void check_cuda(cudaError_t status, const char* action) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // clears it, or the caller's next launch would be blamed
  throw RunError(text("CUDA could not ", action, ": ", cuda_message(status)));
}

/// Throws an InputError with CUDA's reason if there is none.
inline int cuda_device_count() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  require(status == cudaSuccess && count > 0,
          "this backend needs a GPU, but no CUDA device was found: ",
          cuda_message(status == cudaSuccess ? cudaErrorNoDevice : status));
  return count;
}

/// Makes a GPU the calling thread's current device, and restores the earlier one at its end.
class [[nodiscard]] GpuScope {
 public:
  explicit GpuScope(int number) : number_(number) {
    check_cuda(cudaGetDevice(&earlier_), "find the current device");
    check_cuda(cudaSetDevice(number), "select the device");
  }

  GpuScope(const GpuScope&) = delete;
  GpuScope& operator=(const GpuScope&) = delete;

  // This fails if another process has the earlier device to itself, which does the sums no harm.
  ~GpuScope() {
    if (earlier_ != number_ && cudaSetDevice(earlier_) != cudaSuccess) cudaGetLastError();
  }

 private:
  int number_, earlier_ = 0;
};

struct GpuChoice {
  using Fft = CudaFft;

  /// The same for all GPUs, so that all add up in the same order.
  static constexpr long busy_threads = 1 << 19;

  int number = 0;
  /// Whether the user gave the number.
  bool is_named = true;

  /// The calling thread's current device. Without a device this gives 0, and `validate` says why.
  static GpuChoice current() {
    int device = 0;
    return {cudaGetDevice(&device) == cudaSuccess ? device : 0, false};
  }

  void validate() const {
    require_between(number, 0, cuda_device_count() - 1, "the number of the CUDA device");
#ifdef __CUDA_ARCH_LIST__
    cudaDeviceProp device{};
    check_cuda(cudaGetDeviceProperties(&device, number), "describe the device");
    constexpr int oldest = std::min({__CUDA_ARCH_LIST__}) / 10;
    require(10 * device.major + device.minor >= oldest, "CUDA device ", number, ", ",
            std::string(device.name), ", is too old: it has the compute capability ", device.major,
            '.', device.minor, ", but this program was built for ", oldest / 10, '.', oldest % 10,
            " or later. Set CUDAARCHS and build it again, with a toolkit that supports the device");
#endif
  }

  int number_for_rank(int rank_on_machine) const {
    return is_named ? number : rank_on_machine % cuda_device_count();
  }

  /// Each host thread has its own current device, so each sum selects anew.
  GpuScope select() const { return GpuScope(number); }
};

}  // namespace pouflow::detail
