#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

#include "pouflow/support/errors.hpp"

namespace pouflow {

/// The mean of a time series, with its statistical error.
struct TimeAverage {
  /// The mean over time, by the trapezoidal rule.
  double mean = 0;
  /// The standard error of the mean, allowing for the correlation between samples.
  double standard_error = 0;
  /// The effective sample size. Below ten, the standard error is itself uncertain.
  double independent_samples = 0;
};

namespace detail {

/// The time average of value(i), by the trapezoidal rule.
inline double time_mean(const std::vector<double>& times,
                        const std::function<double(std::size_t)>& value) {
  const double first = value(0);
  double mean = first;  // sum deviations from it, so that a constant stays exact
  for (std::size_t i = 1; i < times.size(); ++i) {
    require(times[i] > times[i - 1], "the times of an average must rise");
    mean += ((value(i) + value(i - 1)) / 2 - first) * (times[i] - times[i - 1]) /
            (times.back() - times.front());
  }
  return mean;
}

}  // namespace detail

/// Averages a statistically steady signal, from at least two samples at rising times. The mean uses
/// the trapezoidal rule. The error sums the autocovariances while they fall and stay positive
/// (Geyer, 1992), and assumes that the times are about evenly spaced.
inline TimeAverage time_average(const std::vector<double>& times,
                                const std::vector<double>& values) {
  const std::size_t n = values.size();
  detail::require(n >= 2 && times.size() == n,
                  "a time average needs at least two values, and a time for each");
  const double mean = detail::time_mean(times, [&](std::size_t i) { return values[i]; });
  detail::require_finite(mean, "each time and value of an average");
  const auto count = static_cast<double>(n);
  const auto covariance = [&](std::size_t lag) {
    double sum = 0;
    for (std::size_t i = lag; i < n; ++i) sum += (values[i] - mean) * (values[i - lag] - mean);
    return sum / count;
  };
  const double variance = covariance(0);
  if (!(variance > 0)) return {mean, 0, count};
  double correlated = -1;  // the integrated autocorrelation time, in samples
  double pair = INFINITY;
  for (std::size_t lag = 0; lag < n; lag += 2) {
    pair = std::min(pair, (covariance(lag) + covariance(lag + 1)) / variance);
    if (pair <= 0) break;
    correlated += 2 * pair;
  }
  // Covariances about the sample's own mean are too small by that mean's variance: correct this.
  const double independent = std::max(1.0, count / std::max(1.0, correlated) - 2);
  return {mean, std::sqrt(variance / independent), independent};
}

namespace detail {

/// mean(a) / mean(b). To first order its error is that of the mean of (a - ratio b) / mean(b).
inline TimeAverage ratio_of_means(const std::vector<double>& times, const std::vector<double>& a,
                                  const std::vector<double>& b) {
  const double below = time_mean(times, [&](std::size_t i) { return b[i]; });
  const double ratio = time_mean(times, [&](std::size_t i) { return a[i]; }) / below;
  std::vector<double> linearised(times.size());
  for (std::size_t i = 0; i < times.size(); ++i)
    linearised[i] = ratio + (a[i] - ratio * b[i]) / below;
  return time_average(times, linearised);
}

/// The least-squares factor c in y = c x, which is mean(x y) / mean(x x).
inline TimeAverage time_regression(const std::vector<double>& times, std::vector<double> y,
                                   std::vector<double> x) {
  for (std::size_t i = 0; i < times.size(); ++i) {
    y[i] *= x[i];
    x[i] *= x[i];
  }
  return ratio_of_means(times, y, x);
}

/// The least-squares factors in y = c0 x0 + c1 x1. Each is that of a regression on one signal, once
/// the other has been projected out (the theorem of Frisch and Waugh).
inline std::array<TimeAverage, 2> time_regression(const std::vector<double>& times,
                                                  const std::vector<double>& y,
                                                  const std::vector<double>& x0,
                                                  const std::vector<double>& x1) {
  const auto without = [&](const std::vector<double>& x, std::vector<double> signal) {
    const double factor = time_mean(times, [&](std::size_t i) { return x[i] * signal[i]; }) /
                          time_mean(times, [&](std::size_t i) { return x[i] * x[i]; });
    for (std::size_t i = 0; i < times.size(); ++i) signal[i] -= factor * x[i];
    return signal;
  };
  return {time_regression(times, without(x1, y), without(x1, x0)),
          time_regression(times, without(x0, y), without(x0, x1))};
}

}  // namespace detail
}  // namespace pouflow
