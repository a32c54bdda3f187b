#pragma once

#include "pouflow/parallel/ewald_request.hpp"
#include "pouflow/support/entry.hpp"

// Declares the function of distributed_ewald.hpp, which is slow to compile.
#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
EwaldSummation plan_ewald_sum(const EwaldRequest& request);
}
#else
#include "pouflow/parallel/distributed_ewald.hpp"
#endif
