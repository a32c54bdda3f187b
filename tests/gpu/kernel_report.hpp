#pragma once

#include <algorithm>
#include <cstdio>
#include <string>
#include <vector>

#include "ewald_errors.hpp"
#include "fmm_errors.hpp"
#include "kernel_errors.hpp"
#include "pouflow/io/console.hpp"

namespace pouflow::testing {

/// With the copies, and after one sum to warm up.
inline double best_seconds(const detail::Summation& backend, const PairSum& sum, int rounds) {
  backend(sum);
  double best = INFINITY;
  for (int round = 0; round < rounds; ++round) {
    const detail::Stopwatch watch;
    backend(sum);
    best = std::min(best, watch.seconds());
  }
  return best;
}

/// In billions of pairs a second.
inline double pair_rate(const detail::Summation& backend, const PairSum& sum) {
  return 1e-9 * sum.pairs() / best_seconds(backend, sum, 3);
}

/// Prints a table of errors and speeds, and returns whether all errors are within their bounds.
/// `timed` is the size of the sums that give the speeds.
inline bool report_kernels(const char* name, const detail::DeviceBackend& device,
                           const std::vector<SumSize>& sizes, const SumSize& timed) {
  bool passed = true;
  const auto end_row = [&](bool is_right) {
    std::puts(is_right ? "" : "  FAILED");
    std::fflush(stdout);  // so that the rows so far outlive a crash
    passed = passed && is_right;
  };
  std::printf("%-24s%8s%9s%9s%14s%8s\n", name, "bound", "alone", "in batch", "Gpairs/s: GPU",
              "CPU");
  try {
    const std::vector<KernelErrors> errors = kernel_errors(device, sizes);
    for (std::size_t k = 0; k < kernel_cases.size(); ++k) {
      const KernelCase& c = kernel_cases[k];
      const RandomSum sum(c.choice, timed);
      const double gpu = pair_rate(device, sum.pair_sum());
      std::printf("%-24s%8.0e%9.1e%9.1e%14.1f%8.1f", c.name, c.bound, errors[k].alone,
                  errors[k].in_batch, gpu, pair_rate(Cpu{}, sum.pair_sum()));
      end_row(errors[k].within(c.bound));
    }
    const Index points = std::max<Index>(sizes.back().sources, 100);
    for (const EwaldCase& c : ewald_cases) {
      const double error = ewald_error(device, c, points);
      std::printf("%-24s%8.0e%9.1e", c.name, c.bound(), error);
      end_row(error < c.bound());
    }
    for (const FmmCase& c : fmm_cases) {
      const double error = fmm_error(device, c, 8 * points);
      std::printf("%-24s%8.0e%9.1e", c.name, c.tolerance, error);
      end_row(error < c.tolerance);
    }
    for (const FlowCase& c : flow_cases) {
      const double error = flow_error(device, c);
      std::printf("%-24s%8.0e%18.1e", c.name, c.bound(), error);
      end_row(error < c.bound());
    }
  } catch (const std::exception& error) {
    std::printf("%s", error.what());
    end_row(false);
  }
  return passed;
}

/// Times large sums on the points of a suspension: directly and by the FMM on the device, and by
/// the FMM on the CPU. Returns whether the device's FMM meets its tolerance.
inline bool report_large_sums(const detail::DeviceBackend& device,
                              const std::vector<Index>& spheres) {
  std::printf("%-24s%8s%9s%12s%9s%9s\n", "Large sums", "bound", "error", "direct (s)", "FMM (s)",
              "CPU (s)");
  bool passed = true;
  for (const Index count : spheres) {
    const detail::SourceSet set = points_on_spheres(count, 250, 0.2);
    for (const auto& [tolerance, precision] :
         {std::pair{1e-3, Precision::single}, std::pair{1e-6, Precision::full}}) {
      const PairSum sum{.sources = {set.points, set.strengths},
                        .targets = set.points,
                        .plain_precision = precision};
      const auto fast = [&, own = tolerance](const PairSum& s) {
        return detail::device_fast_sum(device.executor(), s, own);
      };
      const double error = sampled_error(fast(sum), sum);
      const std::string name = detail::text(set.points.rows(), " points",
                                            precision == Precision::single ? ", single" : "");
      std::printf("%-24s%8.0e%9.1e%12.3f%9.3f%9.3f%s\n", name.c_str(), tolerance, error,
                  best_seconds(device, sum, 1), best_seconds(fast, sum, 3),
                  best_seconds(Fmm{tolerance}, sum, 1), error < tolerance ? "" : "  FAILED");
      std::fflush(stdout);
      passed = passed && error < tolerance;
    }
  }
  return passed;
}

}  // namespace pouflow::testing
