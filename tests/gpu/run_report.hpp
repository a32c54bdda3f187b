#pragma once

#include <algorithm>
#include <cstdio>
#include <functional>
#include <memory>
#include <optional>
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
  /// If positive, the device runs up to this time, and both runs resume from its state. That leaves
  /// the set-up and the first, costly, steps out of the times.
  double start_time = 0;

  /// Rounding may make two runs take different time steps, and `Automatic` may take the FMM.
  double bound() const {
    return numerics.tolerance > 0 ? 20 * numerics.tolerance : numerics.accuracy;
  }
};

struct RunOutcome {
  std::vector<Measures> measures;
  double seconds;
  std::int64_t evaluations, iterations;
};

/// `on_start` is called when the clock starts.
template <SumBackend Backend>
RunOutcome timed_run(const RunCase& c, const std::vector<Capsule>& capsules, const Backend& backend,
                     std::optional<detail::SavedState>& start,
                     const std::function<void()>& on_start) {
  detail::Stopwatch watch;
  Simulation simulation(capsules, c.fluid, c.numerics, backend);
  if (c.start_time > 0) {
    detail::Model& model = *detail::Internals::of(simulation);
    if (!start) {
      simulation.advance_to(c.start_time);
      start = model.save();
    }
    model.restore(*start);
    watch = {};
  }
  on_start();
  const Statistics before = simulation.statistics();
  simulation.advance_to(c.end_time);
  RunOutcome outcome{{},
                     watch.seconds(),
                     simulation.statistics().evaluations - before.evaluations,
                     simulation.statistics().iterations - before.iterations};
  for (Index i = 0; i < simulation.capsule_count(); ++i)
    outcome.measures.push_back(simulation.measures(i));
  return outcome;
}

/// The largest in any capsule's centroid or second moments, in units of its radius.
inline double largest_difference(const RunOutcome& a, const RunOutcome& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.measures.size(); ++i) {
    const Measures &one = a.measures[i], &other = b.measures[i];
    const double radius = detail::equivalent_radius(one.volume);
    largest = worse(largest, (one.centroid - other.centroid).norm() / radius);
    largest = worse(largest, (one.moments - other.moments).norm() / (radius * radius));
  }
  return largest;
}

/// Prints a table of differences and times, and returns whether all are within their bounds. The
/// last three columns are of the run on the device.
inline bool report_runs(const detail::DeviceBackend& device, const std::vector<RunCase>& cases) {
  std::printf("%-24s%8s%12s%9s%9s%7s%11s%15s%12s\n", "Whole runs", "bound", "difference", "CPU (s)",
              "GPU (s)", "ratio", "in device", "ms/evaluation", "iterations");
  bool passed = true;
  for (const RunCase& c : cases) {
    const std::vector<Capsule> capsules = c.capsules();
    detail::Traffic before;
    std::optional<detail::SavedState> start;
    const RunOutcome gpu =
        timed_run(c, capsules, device, start, [&] { before = device.traffic(); });
    const RunOutcome cpu = timed_run(c, capsules, Automatic{}, start, [] {});
    const double difference = largest_difference(cpu, gpu);
    const bool agrees = difference < c.bound();
    const auto evaluations = static_cast<double>(gpu.evaluations);
    std::printf("%-24s%8.0e%12.1e%9.2f%9.2f%7.1f%9.0f %%%15.2f%12.1f%s\n", c.name.c_str(),
                c.bound(), difference, cpu.seconds, gpu.seconds, cpu.seconds / gpu.seconds,
                100 * (device.traffic() - before).seconds / gpu.seconds,
                1e3 * gpu.seconds / evaluations, static_cast<double>(gpu.iterations) / evaluations,
                agrees ? "" : "  FAILED");
    std::fflush(stdout);
    passed = passed && agrees;
  }
  return passed;
}

}  // namespace pouflow::testing
