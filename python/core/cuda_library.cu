// The CUDA backend, as a library that the module loads when a case asks for it.
#include "devices.hpp"
#include "pouflow/stokes/backends/cuda.cuh"

extern "C" [[gnu::visibility("default")]] void pouflow_cuda_backend(
    pouflow::detail::DeviceBackend& result) {
  result = pouflow::detail::DeviceBackend::of(pouflow::detail::validated(pouflow::Cuda{}));
}
