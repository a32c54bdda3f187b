#include "pouflow/stokes/fmm/fast_sum.hpp"
