#pragma once

#include <algorithm>
#include <cstdio>
#include <vector>

#include "kernel_errors.hpp"
#include "pouflow/io/console.hpp"

namespace pouflow::testing {

/// In billions of pairs a second, with the copies: the best of three sums, after one to warm up.
inline double pair_rate(const detail::Summation& backend, const PairSum& sum) {
  backend(sum);
  double best = INFINITY;
  for (int round = 0; round < 3; ++round) {
    const detail::Stopwatch watch;
    backend(sum);
    best = std::min(best, watch.seconds());
  }
  return 1e-9 * sum.pairs() / best;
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

}  // namespace pouflow::testing
