#include "pouflow/parallel/distributed_fmm.hpp"
#include "pouflow/stokes/fmm/scheduler.hpp"
