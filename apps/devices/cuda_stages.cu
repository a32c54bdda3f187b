#include "devices.hpp"
#include "pouflow/solver/device/kernels.hpp"
#include "pouflow/stokes/device/cuda_calls.cuh"

void pouflow::detail::compile_cuda_stages() { DeviceOf<CudaRuntime>::compile(SolverKernels{}); }
