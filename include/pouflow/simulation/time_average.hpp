#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

#include "pouflow/support/errors.hpp"

namespace pouflow {

struct TimeAverage {
  double mean = 0;
  /// Of the mean, with the correlation between the samples taken into account.
  double standard_error = 0;
  /// As many uncorrelated samples would give that error. Below ten, the error is itself uncertain.
  double independent_samples = 0;
};

/// Of a statistically steady signal, from at least two samples at rising times. The mean is that of
/// the trapezoidal rule. The error sums the autocovariances while they fall and stay positive
/// (Geyer, 1992), and presumes times that are about evenly spaced.
inline TimeAverage time_average(const std::vector<double>& times,
                                const std::vector<double>& values) {
  const std::size_t n = values.size();
  detail::require(n >= 2 && times.size() == n,
                  "a time average needs at least two values, and a time for each");
  double mean = values[0];  // and the rest apart, so that a constant stays exact
  for (std::size_t i = 1; i < n; ++i) {
    detail::require(times[i] > times[i - 1], "the times of an average must rise");
    mean += ((values[i] + values[i - 1]) / 2 - values[0]) * (times[i] - times[i - 1]) /
            (times.back() - times.front());
  }
  detail::require_finite(mean, "each time and value of an average");
  const auto count = static_cast<double>(n);
  const auto covariance = [&](std::size_t lag) {
    double sum = 0;
    for (std::size_t i = lag; i < n; ++i) sum += (values[i] - mean) * (values[i - lag] - mean);
    return sum / count;
  };
  const double variance = covariance(0);
  if (!(variance > 0)) return {mean, 0, count};
  double correlated = -1;  // the samples that are worth one
  double pair = INFINITY;
  for (std::size_t lag = 0; lag < n; lag += 2) {
    pair = std::min(pair, (covariance(lag) + covariance(lag + 1)) / variance);
    if (pair <= 0) break;
    correlated += 2 * pair;
  }
  // The covariances are about the sample's own mean, so each lacks the variance of that.
  const double independent = std::max(1.0, count / std::max(1.0, correlated) - 2);
  return {mean, std::sqrt(variance / independent), independent};
}

}  // namespace pouflow
