#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <exception>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace pouflow::detail {

inline int thread_count() {
#ifdef _OPENMP
  return omp_in_parallel() != 0 ? 1 : omp_get_max_threads();
#else
  return 1;
#endif
}

/// Runs independent tasks. Each writes its own results, so the schedule never changes a bit.
template <std::invocable<std::ptrdiff_t> Task>
void parallel_tasks(std::ptrdiff_t count, const Task& task) {
#ifdef _OPENMP
  if (count > 1 && thread_count() > 1) {
    std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic)
    for (std::ptrdiff_t i = 0; i < count; ++i) {
      try {
        task(i);
      } catch (...) {
#pragma omp critical(pouflow_failure)
        failure = std::current_exception();
      }
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (std::ptrdiff_t i = 0; i < count; ++i) task(i);
}

/// The same for many small items. Each thread gets one run of them, and so keeps its cache.
template <std::invocable<std::ptrdiff_t> Body>
void parallel_for(std::ptrdiff_t count, const Body& body) {
  const std::ptrdiff_t runs = std::clamp<std::ptrdiff_t>(count / 128, 1, thread_count());
  parallel_tasks(runs, [&](std::ptrdiff_t run) {
    const std::ptrdiff_t end = count * (run + 1) / runs;
    for (std::ptrdiff_t i = count * run / runs; i < end; ++i) body(i);
  });
}

}  // namespace pouflow::detail
