#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/time/spectral_radius.hpp"

namespace pouflow::detail {

/// The second-order Runge-Kutta-Chebyshev method of Sommeijer, Shampine and Verwer (1997).
/// With s stages it is stable for steps up to 0.65 s^2 over the spectral radius of the Jacobian.
class RungeKuttaChebyshev final : public TimeStepper {
 public:
  /// The number of stages that a stable step of size h needs, for a measured spectral radius.
  static int stages(double h, double radius) {
    const double needed = std::sqrt(1 + h * (margin * radius) / stability_factor);
    return std::max(2, static_cast<int>(std::ceil(needed)));
  }

  /// The method's error in a step, from the change of y and the sum of the rhs at both ends.
  static double error_estimate(const OdeSystem& system, const State& change, const State& rhs_sum,
                               double h) {
    return system.norm(plus_scaled(scaled(0.4 * h, rhs_sum), -0.8, change));
  }

  int error_order(const StepperState& /*state*/) const override { return 3; }

  // The method is only of second order, so tighten the local tolerance to keep the global error
  // proportional to the user's.
  double local_tolerance(double tolerance) const override {
    return std::max(1e-14, tolerance * std::min(1.0, 1000 * std::sqrt(tolerance)));
  }

  double step_limit(const StepperState& state) const override {
    return stability_factor * (most_stages * most_stages - 1) / (margin * state.spectral_radius);
  }

  void prepare(const OdeSystem& system, const State& y, StepperState& state,
               int rejections) const override {
    constexpr int steps_between_measurements = 25;
    const bool stale = rejections > 0 ? state.radius_age > 0
                                      : state.spectral_radius == 0 ||
                                            state.radius_age >= steps_between_measurements;
    if (stale) measure_spectral_radius(system, y, state, 0.02);
  }

  Attempt attempt(const OdeSystem& system, const State& y, const StepperState& state,
                  double h) const override {
    const int s = stages(h, state.spectral_radius);
    const double w0 = 1 + 2.0 / 13 / (s * s);
    const std::vector<Polynomial> p = polynomials(s, w0);
    const double w1 = p[s].first / p[s].second;
    const auto b = [&](int j) { return p[std::max(j, 2)].weight(); };

    // The recurrence runs on the change of y, which has less rounding error than y itself.
    State before = y.zeros();
    State change = scaled(b(1) * w1 * h, state.rhs);
    for (int j = 2; j <= s; ++j) {
      const double node = w1 * b(j - 1) * p[j - 1].first;
      const double gain = 2 * b(j) / b(j - 1);
      State next = scaled(gain * w0, change);
      add_scaled(next, -b(j) / b(j - 2), before);
      add_scaled(next, gain * w1 * h,
                 plus_scaled(system.rhs(state.time + node * h, plus_scaled(y, 1, change)),
                             b(j - 1) * p[j - 1].value - 1, state.rhs));
      before = std::exchange(change, std::move(next));
    }
    Attempt result{plus_scaled(y, 1, change), {}};
    result.rhs = system.rhs(state.time + h, result.y);
    result.error = error_estimate(system, change, plus_scaled(state.rhs, 1, *result.rhs), h);
    return result;
  }

  void conclude(const OdeSystem& /*system*/, const State& /*y*/, StepperState& state,
                const Attempt& /*accepted*/, double /*h*/, double /*tolerance*/) const override {
    ++state.stiff_steps;
  }

 private:
  static constexpr int most_stages = 120;
  static constexpr double stability_factor = 0.653;
  static constexpr double margin = 1.12;  // a safety factor on the measured spectral radius

  /// A Chebyshev polynomial and its first two derivatives, at one point.
  struct Polynomial {
    double value, first, second;
    double weight() const { return second / (first * first); }
  };

  static std::vector<Polynomial> polynomials(int degree, double x) {
    std::vector<Polynomial> p{{1, 0, 0}, {x, 1, 0}};
    for (int j = 2; j <= degree; ++j) {
      p.push_back({2 * x * p[j - 1].value - p[j - 2].value,
                   2 * x * p[j - 1].first - p[j - 2].first + 2 * p[j - 1].value,
                   2 * x * p[j - 1].second - p[j - 2].second + 4 * p[j - 1].first});
    }
    return p;
  }
};

}  // namespace pouflow::detail
