#pragma once

#include <cuda_runtime.h>

#include <memory>
#include <vector>

#include "pouflow/stokes/device/cuda_calls.cuh"
#include "pouflow/stokes/device/device_sums.hpp"

namespace pouflow {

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
