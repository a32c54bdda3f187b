#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdlib>
#include <ctime>
#include <exception>
#include <numeric>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "pouflow/runtime/interruption.hpp"
#include "pouflow/runtime/job_limits.hpp"
#include "pouflow/runtime/thread_governor.hpp"

namespace pouflow::detail {

/// The cores that this process should fill. MPI lowers it, to share them between ranks.
inline std::atomic<double>& core_share() {
  static std::atomic<double> cores = JobLimits::current().cores;
  return cores;
}

/// False if MPI was started without thread support. Then threads start only if the user asks.
inline std::atomic<bool>& allows_threads() {
  static std::atomic<bool> allowed = true;
  return allowed;
}

/// The number of threads to use: the user's choice, if any, or else this process's `core_share`.
/// OpenMP's own default also counts cores that a quota or other ranks have taken.
[[gnu::noinline]] inline int thread_count() {
#ifdef _OPENMP
  if (omp_in_parallel() != 0) return 1;
  static const int automatic = std::getenv("OMP_NUM_THREADS") == nullptr ? omp_get_num_procs() : 0;
  const int wanted = omp_get_max_threads();
  if (wanted != automatic) return wanted;
  if (!allows_threads()) return 1;
  return static_cast<int>(std::clamp<double>(std::round(core_share().load()), 1, wanted));
#else
  return 1;
#endif
}

/// A reference to a task. It compiles faster than a std::function, and allocates nothing.
class TaskReference {
 public:
  template <std::invocable<std::ptrdiff_t> Task>
  explicit TaskReference(const Task* task)
      : task_(task), call_([](const void* erased, std::ptrdiff_t i) {
          (*static_cast<const Task*>(erased))(i);
        }) {}

  void operator()(std::ptrdiff_t i) const { call_(task_, i); }

 private:
  const void* task_;
  void (*call_)(const void*, std::ptrdiff_t);
};

#ifdef _OPENMP
inline double clock_seconds(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

/// The ThreadGovernor chooses the number of threads, unless OMP_DYNAMIC=false. If tasks throw, the
/// exception of the lowest-numbered one is rethrown, as it would be on one thread.
inline void run_on_threads(std::ptrdiff_t count, TaskReference task) {
  thread_local ThreadGovernor governor;
  const double start = clock_seconds(CLOCK_MONOTONIC);
  static const bool fixed = std::getenv("OMP_DYNAMIC") != nullptr && omp_get_dynamic() == 0;
  const int threads = fixed ? thread_count() : governor.threads(thread_count(), start);
  std::vector<double> work(threads);
  std::exception_ptr failure;
  std::atomic<std::ptrdiff_t> first_failed = count;
  TeamInterruption team;
#pragma omp parallel num_threads(threads)
  {
    const Interruptible together(team.state());
    // A region of one thread does not count as parallel, so nested loops would start threads.
    omp_set_num_threads(1);
    const double before = clock_seconds(CLOCK_THREAD_CPUTIME_ID);
#pragma omp for schedule(dynamic) nowait
    for (std::ptrdiff_t i = 0; i < count; ++i) {
      if (i > first_failed) continue;
      try {
        interruption_point();
        task(i);
      } catch (...) {
#pragma omp critical(pouflow_failure)
        if (i < first_failed) {
          first_failed = i;
          failure = std::current_exception();
        }
      }
    }
    work[omp_get_thread_num()] = clock_seconds(CLOCK_THREAD_CPUTIME_ID) - before;
    team.leave(omp_get_num_threads());
  }
  team.throw_if_stopped();
  if (threads > 1) {
    governor.record({threads, start, clock_seconds(CLOCK_MONOTONIC),
                     std::accumulate(work.begin(), work.end(), 0.0),
                     *std::max_element(work.begin(), work.end())});
  }
  if (failure) std::rethrow_exception(failure);
}
#endif

[[gnu::noinline]] inline void run_tasks(std::ptrdiff_t count, TaskReference task,
                                        [[maybe_unused]] std::ptrdiff_t least_for_threads) {
#ifdef _OPENMP
  if (count >= least_for_threads && thread_count() > 1) return run_on_threads(count, task);
#endif
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    interruption_point();
    task(i);
  }
}

/// Runs independent tasks. Each writes its own results, so the schedule never changes a bit.
template <std::invocable<std::ptrdiff_t> Task>
void parallel_tasks(std::ptrdiff_t count, const Task& task) {
  run_tasks(count, TaskReference(&task), 2);
}

/// For tasks whose own parallel loops are short, as a capsule's transforms are. At m = 32 those
/// gain less than twofold from 16 threads, so even a few such tasks are faster side by side.
template <std::invocable<std::ptrdiff_t> Task>
void for_each_capsule(std::ptrdiff_t count, const Task& task) {
  run_tasks(count, TaskReference(&task), std::min(4, thread_count()));
}

/// For tasks whose own parallel loops fill all threads, as a sum over pairs does. They run side by
/// side only if there are enough of them to fill the threads evenly.
template <std::invocable<std::ptrdiff_t> Task>
void for_each_sum(std::ptrdiff_t count, const Task& task) {
  run_tasks(count, TaskReference(&task), 4 * thread_count());
}

/// Gives each thread one run (first, end) of the items, so that it keeps its cache. A run has at
/// least `grain` items, which must be worth waking a thread for.
template <std::invocable<std::ptrdiff_t, std::ptrdiff_t> Body>
void parallel_runs(std::ptrdiff_t count, std::ptrdiff_t grain, const Body& body) {
  const std::ptrdiff_t runs = std::clamp<std::ptrdiff_t>(count / grain, 1, thread_count());
  parallel_tasks(runs,
                 [&](std::ptrdiff_t run) { body(count * run / runs, count * (run + 1) / runs); });
}

/// A parallel loop over many small items.
template <std::invocable<std::ptrdiff_t> Body>
void parallel_for(std::ptrdiff_t count, const Body& body) {
  parallel_runs(count, 128, [&](std::ptrdiff_t first, std::ptrdiff_t end) {
    for (std::ptrdiff_t i = first; i < end; ++i) body(i);
  });
}

}  // namespace pouflow::detail
