// The CUDA backend, as a library that the module loads when a case asks for it.
#include "devices.hpp"
#include "pouflow/solver/device/kernels.hpp"
#include "pouflow/stokes/backends/cuda.cuh"

extern "C" [[gnu::visibility("default")]] void pouflow_cuda_backend(
    pouflow::detail::DeviceBackend& result) {
  using namespace pouflow::detail;
  result = DeviceBackend::of(for_simulations(validated(pouflow::Cuda{})));
}
