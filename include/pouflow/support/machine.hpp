#pragma once

#include <cmath>
#include <cstdlib>
#include <fstream>
#include <string>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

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

/// In bytes: the machine's, or the container's if that is less.
inline double memory_size() {
  double size = INFINITY;
#ifdef _SC_PHYS_PAGES
  size = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
#endif
  double limit = 0;
  if (std::ifstream("/sys/fs/cgroup/memory.max") >> limit && limit > 0)
    size = std::fmin(size, limit);
  return size;
}

/// glibc hands freed pages back to the system unless it has once freed a larger block, and getting
/// them again for every evaluation costs a tenth of its time. The block's pages are never touched.
inline void keep_heap_warm() {
  void* volatile block = std::malloc(std::size_t{30} << 20);
  std::free(block);
}

inline void require_memory(double bytes) {
  const double size = memory_size();
  require(bytes <= size, "the case needs about ", std::ceil(bytes / 1e9),
          " GB of memory, but the machine has ", std::floor(size / 1e9),
          " GB: lower the resolution or the number of capsules, or use more ranks");
}

}  // namespace pouflow::detail
