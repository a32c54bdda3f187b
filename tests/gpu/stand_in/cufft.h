#pragma once

// As much of cuFFT as pouflow uses, on the host. It refuses arrays outside the current device.

#include <map>

#include "cuda_runtime.h"
#include "pouflow/stokes/device/host_fft.hpp"

enum cufftResult { CUFFT_SUCCESS, CUFFT_ALLOC_FAILED, CUFFT_INVALID_VALUE };
enum cufftType { CUFFT_Z2Z };
inline constexpr int CUFFT_FORWARD = -1, CUFFT_INVERSE = 1;
using cufftHandle = int;
struct cufftDoubleComplex {
  double x, y;
};

namespace stand_in {

struct FftPlan {
  pouflow::detail::HostFft fft;
  std::size_t numbers;
};

inline std::map<cufftHandle, FftPlan> fft_plans;

}  // namespace stand_in

inline cufftResult cufftPlanMany(cufftHandle* plan, int rank, const int* n, const int* in, int, int,
                                 const int* out, int, int, cufftType, int batch) {
  if (rank != 3 || in != nullptr || out != nullptr) return CUFFT_INVALID_VALUE;
  if (stand_in::is_full) return CUFFT_ALLOC_FAILED;
  auto& plans = stand_in::fft_plans;
  *plan = plans.empty() ? 1 : plans.rbegin()->first + 1;
  plans.emplace(*plan, stand_in::FftPlan{{{n[2], n[1], n[0]}, batch},
                                         static_cast<std::size_t>(batch) * n[0] * n[1] * n[2]});
  return CUFFT_SUCCESS;
}

inline cufftResult cufftDestroy(cufftHandle plan) {
  return stand_in::fft_plans.erase(plan) == 1 ? CUFFT_SUCCESS : CUFFT_INVALID_VALUE;
}

inline cufftResult cufftExecZ2Z(cufftHandle handle, cufftDoubleComplex* in, cufftDoubleComplex* out,
                                int direction) {
  const stand_in::OnDevice open;
  auto& [fft, numbers] = stand_in::fft_plans.at(handle);
  if (in != out || !stand_in::is_on_current_device(in, numbers * sizeof(cufftDoubleComplex)))
    return CUFFT_INVALID_VALUE;
  direction == CUFFT_FORWARD ? fft.forward(&in->x) : fft.backward(&in->x);
  return CUFFT_SUCCESS;
}
