#pragma once

#include <cmath>
#include <cstdlib>
#include <string>

#if __has_include(<unistd.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

#include "pouflow/runtime/job_limits.hpp"
#include "pouflow/support/errors.hpp"

namespace pouflow::detail {

inline std::string instruction_set() {
#if defined(__AVX512F__)
  return "AVX-512";
#elif defined(__AVX2__)
  return "AVX2";
#elif defined(__AVX__)
  return "AVX";
#elif defined(__SSE2__)
  return "SSE2";
#elif defined(__ARM_NEON)
  return "NEON";
#else
  return "generic";
#endif
}

/// The bytes that one process may use, if so many ranks share the machine.
inline double memory_share(int ranks_on_machine) {
  double shared = JobLimits::current().bytes;
  double own = INFINITY;
#ifdef _SC_PHYS_PAGES
  shared = std::fmin(shared, static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
                                 static_cast<double>(sysconf(_SC_PAGESIZE)));
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0) own = static_cast<double>(limit.rlim_cur);
#endif
  return std::fmin(shared / ranks_on_machine, own);
}

/// glibc returns freed pages to the system unless it has once freed a larger block, and getting
/// them back for every evaluation costs a tenth of its time. So free such a block, untouched.
inline void keep_heap_warm() {
  void* volatile block = std::malloc(std::size_t{30} << 20);
  std::free(block);
}

struct RankCount {
  int total = 1, on_machine = 1;
};

/// Throws unless `bytes`, the total over all ranks, fits in the job's memory.
inline void require_memory(double bytes, RankCount ranks) {
  const double needed = bytes / ranks.total;
  const double share = memory_share(ranks.on_machine);
  require(
      needed <= share, "the case needs about ", std::ceil(needed / 1e8) / 10, " GB of memory",
      ranks.total > 1 ? " on each rank" : "", ", but this job's share is ",
      std::floor(share / 1e8) / 10,
      " GB: lower the resolution or the number of capsules, or ask for more memory or machines");
}

}  // namespace pouflow::detail
