#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/time/problem.hpp"

// The second-order Runge-Kutta-Chebyshev method of Sommeijer, Shampine and Verwer (1997).
// With s stages it is stable for steps up to 0.65 s^2 over the spectral radius.
namespace pouflow::detail {

inline constexpr int most_chebyshev_stages = 120;

inline double chebyshev_reach(int stages) { return 0.653 * (stages * stages - 1); }

inline int chebyshev_stages(double step_times_radius) {
  return std::max(2, static_cast<int>(std::ceil(std::sqrt(1 + step_times_radius / 0.653))));
}

/// The method's error in a step, from the change of y and the sum of the slopes at its ends.
inline double chebyshev_error(const Problem& problem, const State& change, const State& slopes,
                              double h) {
  return problem.norm(0.4 * h * slopes - 0.8 * change);
}

inline Attempt chebyshev_attempt(const Problem& problem, double t, const State& y,
                                 const State& slope, double h, double radius) {
  const int stages = chebyshev_stages(h * radius);
  struct Polynomial {
    double value, first, second;
    double weight() const { return second / (first * first); }
  };
  const double w0 = 1 + 2.0 / 13 / (stages * stages);
  std::vector<Polynomial> p{{1, 0, 0}, {w0, 1, 0}};
  for (int j = 2; j <= stages; ++j) {
    p.push_back({2 * w0 * p[j - 1].value - p[j - 2].value,
                 2 * w0 * p[j - 1].first - p[j - 2].first + 2 * p[j - 1].value,
                 2 * w0 * p[j - 1].second - p[j - 2].second + 4 * p[j - 1].first});
  }
  const double w1 = p[stages].first / p[stages].second;
  const auto b = [&](int j) { return p[std::max(j, 2)].weight(); };

  // The recurrence runs on the change of y, which rounds less than y.
  State before = State::Zero(y.size());
  State change = b(1) * w1 * h * slope;
  for (int j = 2; j <= stages; ++j) {
    const double node = w1 * b(j - 1) * p[j - 1].first;
    const double gain = 2 * b(j) / b(j - 1);
    State next =
        gain * w0 * change - b(j) / b(j - 2) * before +
        gain * w1 * h *
            (problem.slope(t + node * h, y + change) - (1 - b(j - 1) * p[j - 1].value) * slope);
    before = std::exchange(change, std::move(next));
  }
  Attempt result{y + change, {}};
  result.slope = problem.slope(t + h, result.y);
  result.error = chebyshev_error(problem, change, slope + result.slope, h);
  return result;
}

/// A fixed vector with every mode in it.
inline State rough_vector(Index size) {
  return State::NullaryExpr(size, [](Index i) { return std::sin(std::pow(i + 1.0, 2)); });
}

/// A power iteration on differences of the slope, from the mode that the last one found.
inline void measure_spectral_radius(const Problem& problem, const State& y, Pace& pace) {
  constexpr double nudge = 1e-4;  // far above the noise of single precision
  if (pace.probe.size() != y.size()) pace.probe = 0 * y;
  if (!(problem.norm(pace.probe) > 0))
    pace.probe = problem.rough ? problem.rough() : rough_vector(y.size());
  double radius = 0;
  for (int iteration = 0; iteration < 20; ++iteration) {
    const State image =
        problem.slope(pace.time, y + nudge / problem.norm(pace.probe) * pace.probe) - pace.slope;
    const double before = std::exchange(radius, problem.norm(image) / nudge);
    if (!(radius > 0 && std::isfinite(radius))) {
      radius = before;
      break;
    }
    pace.probe = image;
    if (std::abs(radius - before) < 0.02 * radius) break;
  }
  pace.spectral_radius = radius;
  pace.radius_age = 0;
}

}  // namespace pouflow::detail
