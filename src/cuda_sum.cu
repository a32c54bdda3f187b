#include "devices.hpp"
#include "pouflow/stokes/backends/cuda.cuh"

pouflow::detail::Summation pouflow::detail::cuda_summation() { return validated(Cuda{}); }
