#pragma once

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <functional>
#include <string>
#include <vector>

#include "../support/clouds.hpp"
#include "devices.hpp"
#include "pouflow/io/console.hpp"
#include "pouflow/simulation/simulation.hpp"

// Whole simulations on a device, against the same with the default backend.
namespace pouflow::testing {

struct RunCase {
  std::string name;
  /// Placing many takes seconds, so it waits until the case runs.
  std::function<std::vector<Capsule>()> capsules;
  Fluid fluid;
  Numerics numerics;
  double end_time;

  /// Rounding may make two runs take different time steps, and `Automatic` may take the FMM.
  double bound() const {
    return numerics.accuracy > 0 ? numerics.accuracy : 20 * numerics.tolerance;
  }
};

struct RunOutcome {
  std::vector<Measures> measures;
  double seconds;
};

template <SumBackend Backend>
RunOutcome timed_run(const RunCase& c, const std::vector<Capsule>& capsules,
                     const Backend& backend) {
  const detail::Stopwatch watch;
  Simulation simulation(capsules, c.fluid, c.numerics, backend);
  simulation.advance_to(c.end_time);
  RunOutcome outcome{{}, watch.seconds()};
  for (Index i = 0; i < simulation.capsule_count(); ++i)
    outcome.measures.push_back(simulation.measures(i));
  return outcome;
}

/// The largest in any capsule's centroid or second moments. The capsules have unit radius.
inline double largest_difference(const RunOutcome& a, const RunOutcome& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.measures.size(); ++i) {
    largest = worse(largest, (a.measures[i].centroid - b.measures[i].centroid).norm());
    largest = worse(largest, (a.measures[i].moments - b.measures[i].moments).norm());
  }
  return largest;
}

/// The same backend, which adds the time of its calls to `seconds`.
inline detail::DeviceBackend with_timer(const detail::DeviceBackend& device,
                                        std::atomic<double>& seconds) {
  const auto timed = [&seconds](const auto& call) {
    return [&seconds, call](const auto& work) {
      const detail::Stopwatch watch;
      auto result = call(work);
      seconds += watch.seconds();
      return result;
    };
  };
  return {timed(device.sum), timed(device.batch), device.traffic};
}

/// Prints a table of differences and times, and returns whether all are within their bounds.
inline bool report_runs(const detail::DeviceBackend& device, const std::vector<RunCase>& cases) {
  std::printf("%-24s%8s%12s%9s%9s%8s%15s\n", "Whole runs", "bound", "difference", "CPU (s)",
              "GPU (s)", "ratio", "in the backend");
  bool passed = true;
  for (const RunCase& c : cases) {
    const std::vector<Capsule> capsules = c.capsules();
    const RunOutcome cpu = timed_run(c, capsules, Automatic{});
    std::atomic<double> in_backend = 0;
    const RunOutcome gpu = timed_run(c, capsules, with_timer(device, in_backend));
    const double difference = largest_difference(cpu, gpu);
    const bool agrees = difference < c.bound();
    std::printf("%-24s%8.0e%12.1e%9.2f%9.2f%8.1f%13.0f %%%s\n", c.name.c_str(), c.bound(),
                difference, cpu.seconds, gpu.seconds, cpu.seconds / gpu.seconds,
                100 * in_backend / gpu.seconds, agrees ? "" : "  FAILED");
    std::fflush(stdout);
    passed = passed && agrees;
  }
  return passed;
}

}  // namespace pouflow::testing
