#pragma once

#include "pouflow/stokes/pair_sum.hpp"

// The device backends, for programs that the host compiler builds.
namespace pouflow::detail {

/// Thrust on its OpenMP device system.
Summation thrust_summation();

/// Throws an InputError if there is no GPU.
Summation cuda_summation();

}  // namespace pouflow::detail
