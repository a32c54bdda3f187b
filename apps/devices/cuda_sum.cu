#include "devices.hpp"
#include "pouflow/stokes/backends/cuda.cuh"

pouflow::detail::DeviceBackend pouflow::detail::cuda_summation(int rank_on_machine) {
  compile_cuda_stages();
  return DeviceBackend::of(validated(Cuda{}.for_rank(rank_on_machine)));
}
