#include "pouflow/stokes/fmm/fast_sum.hpp"

#include "pouflow/simulation/shared_sum.hpp"
