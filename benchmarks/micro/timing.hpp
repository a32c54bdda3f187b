#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <concepts>
#include <utility>
#include <vector>

#include "pouflow/io/console.hpp"
#include "pouflow/runtime/parallel.hpp"
#include "pouflow/stokes/backends/cpu.hpp"
#include "support/clouds.hpp"

namespace pouflow::testing {

template <std::invocable Work>
double seconds(const Work& work) {
  const detail::Stopwatch watch;
  work();
  return watch.seconds();
}

/// The best time of each job. They take turns, so that a busy machine slows all of them alike.
template <std::invocable... Jobs>
auto best_times(int rounds, const Jobs&... jobs) {
  std::array<double, sizeof...(Jobs)> best{};
  best.fill(INFINITY);
  for (int round = 0; round < rounds; ++round) {
    std::size_t i = 0;
    ((best[i] = std::min(best[i], seconds(jobs)), ++i), ...);
  }
  return best;
}

/// The times of a job and of one ten times its size. The small one runs ten times in each turn,
/// since a short run would slip between the disturbances that a long one meets.
template <std::invocable Job>
std::pair<double, double> tenfold_times(int rounds, const Job& small, const Job& large) {
  const auto ten_small = [&] {
    for (int i = 0; i < 10; ++i) small();
  };
  const auto [ten, one] = best_times(rounds, ten_small, large);
  return {ten / 10, one};
}

template <std::invocable Work>
void on_threads([[maybe_unused]] int threads, const Work& work) {
#ifdef _OPENMP
  const int before = omp_get_max_threads();
  omp_set_num_threads(threads);
  work();
  omp_set_num_threads(before);
#else
  work();
#endif
}

/// The yardstick: a sum of plain Stokeslets in full precision.
struct PlainSum {
  static constexpr double pairs = 4096.0 * 4096;
  Vectors points = random_vectors(4096, 1);
  Vectors forces = random_vectors(4096, 2);
  Vectors targets = random_vectors(4096, 3).array() + 2.0;

  Vectors operator()() const { return Cpu{}({{points, forces}, targets}); }
};

/// Registers a benchmark that times its own parts, once, and reports ratios as counters.
inline benchmark::internal::Benchmark* once(const char* name, void (*body)(benchmark::State&)) {
  const auto run = [body](benchmark::State& state) {
    while (state.KeepRunning()) body(state);
  };
  return benchmark::RegisterBenchmark(name, run)
      ->Iterations(1)
      ->Unit(benchmark::kSecond)
      ->UseRealTime();
}

}  // namespace pouflow::testing
