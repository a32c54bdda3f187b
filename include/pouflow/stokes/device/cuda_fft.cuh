#pragma once

#include <cuda_runtime.h>
#include <cufft.h>

#include <array>

#include "pouflow/support/errors.hpp"

namespace pouflow::detail {

/// The transforms of `HostFft`, by cuFFT on the current device.
class CudaFft {
 public:
  CudaFft(const std::array<int, 3>& size, int count) {
    std::array<int, 3> slowest_first{size[2], size[1], size[0]};
    check(cufftPlanMany(&plan_, 3, slowest_first.data(), nullptr, 1, 0, nullptr, 1, 0, CUFFT_Z2Z,
                        count));
  }

  CudaFft(const CudaFft&) = delete;
  CudaFft& operator=(const CudaFft&) = delete;
  ~CudaFft() { cufftDestroy(plan_); }

  void forward(double* values) const { transform(values, CUFFT_FORWARD); }
  void backward(double* values) const { transform(values, CUFFT_INVERSE); }

 private:
  static void check(cufftResult status) {
    if (status == CUFFT_SUCCESS) return;
    cudaGetLastError();  // clears it, or the caller's next launch would be blamed
    throw RunError(status == CUFFT_ALLOC_FAILED
                       ? "cuFFT could not allocate device memory"
                       : text("cuFFT failed with the status ", static_cast<int>(status)));
  }

  void transform(double* values, int direction) const {
    auto* numbers = reinterpret_cast<cufftDoubleComplex*>(values);
    check(cufftExecZ2Z(plan_, numbers, numbers, direction));
  }

  cufftHandle plan_ = 0;
};

}  // namespace pouflow::detail
