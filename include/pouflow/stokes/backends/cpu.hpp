#pragma once

#include "pouflow/stokes/pair_sum.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Vectors cpu_sum(const PairSum& sum);
}
#else
#include "pouflow/stokes/backends/cpu_sum.hpp"
#endif

namespace pouflow {

/// The direct sum in vectors and threads. The result does not depend on the number of threads.
struct Cpu {
  Vectors operator()(const PairSum& sum) const { return detail::cpu_sum(sum); }
};

}  // namespace pouflow
