#pragma once

#include "pouflow/stokes/pair_sum.hpp"

// The device backends, for programs that the host compiler builds.
namespace pouflow::detail {

/// Thrust on its OpenMP device system.
Summation thrust_summation();

/// On the device that falls to a rank. Throws an InputError if there is no GPU.
Summation cuda_summation(int rank_on_machine = 0);

}  // namespace pouflow::detail
