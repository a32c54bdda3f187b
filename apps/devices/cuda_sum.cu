#include "devices.hpp"
#include "pouflow/stokes/backends/cuda.cuh"

pouflow::detail::Summation pouflow::detail::cuda_summation(int rank_on_machine) {
  return validated(Cuda{}.for_rank(rank_on_machine));
}
