#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

#include "pouflow/time/state.hpp"

namespace pouflow::detail {

/// The slow term of a multirate method: a costly part of the right-hand side that changes little in
/// one step. It is sampled every few steps, and extrapolated by a polynomial in between.
struct SlowTerm {
  static constexpr int most_samples = 4;

  /// The times and the values of the samples, newest first.
  std::vector<double> times = {};
  std::vector<State> samples = {};
  /// The longest time from one sample to the next that the tolerance allows.
  double interval = 0;

  /// Whether to extrapolate at `time`: the next sample may wait for one more step of this size.
  bool covers(double time, double step) const {
    return !times.empty() && time >= times[0] && time + step - times[0] <= interval;
  }

  State at(double time) const {
    State result = samples[0].zeros();
    for (std::size_t i = 0; i < times.size(); ++i) {
      double weight = 1;
      for (std::size_t j = 0; j < times.size(); ++j) {
        if (j != i) weight *= (time - times[j]) / (times[i] - times[j]);
      }
      add_scaled(result, weight, samples[i]);
    }
    return result;
  }

  /// How the polynomial's derivatives at the newest time change per unit of the newest sample.
  std::vector<double> sensitivity() const {
    std::vector<double> derivatives(times.size());
    derivatives[0] = 1;
    for (std::size_t j = 1; j < times.size(); ++j) {
      for (std::size_t k = j; k > 0; --k)
        derivatives[k] += static_cast<double>(k) * derivatives[k - 1] / (times[0] - times[j]);
    }
    return derivatives;
  }

  /// Adds a sample and adapts the interval. `excess(change)` is the norm over the tolerance.
  template <std::invocable<const State&> Excess>
  void add(double time, State sample, const Excess& excess) {
    if (!times.empty() && time <= times[0]) *this = {};
    if (times.size() == most_samples) {
      // The mean error since the last sample is about a quarter of the present one.
      const double span = time - times[0];
      const double error = span / 4 * excess(plus_scaled(at(time), -1, sample));
      // With a whole number as the bound, rounding would decide whether equal steps fit in.
      interval = span * std::clamp(std::pow(error, -0.2), 0.5, 2.9);
      times.pop_back();
      samples.pop_back();
    }
    times.insert(times.begin(), time);
    samples.insert(samples.begin(), std::move(sample));
  }
};

}  // namespace pouflow::detail
