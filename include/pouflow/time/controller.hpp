#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "pouflow/time/chebyshev.hpp"
#include "pouflow/time/runge_kutta.hpp"

namespace pouflow::detail {

/// No step can be taken.
class Stalled : public RunError {
 public:
  using RunError::RunError;
};

/// Chooses the size of each step and, if it may use both, between an embedded pair and the
/// stabilised method.
class Controller {
 public:
  Controller(std::optional<RungeKutta> pair, bool stabilised, double tolerance)
      : pair_(std::move(pair)), stabilised_(stabilised), tolerance_(tolerance) {
    require_between(tolerance, 1e-13, 0.1, "tolerance");
  }

  /// Takes one step that does not pass `end`. If it throws, y and the pace are as they were.
  void step(const Problem& given, State& y, Pace& kept, double end) const {
    Pace pace = kept;
    Problem problem = given;
    problem.slope = [&](double t, const State& at) {
      ++pace.evaluations;
      return given.slope(t, at);
    };
    if (pace.step == 0) start(problem, y, pace, end);
    const bool stiff = !pair_ || (stabilised_ && pace.stiff != 0);
    if (stiff && (pace.spectral_radius == 0 || pace.radius_age >= 25)) {
      measure_spectral_radius(problem, y, pace);
    }
    auto [attempt, h] = first_good_attempt(problem, y, pace, end, stiff);
    pace.time = h >= end - pace.time ? end : pace.time + h;
    if (!stiff && !pair_->ends_with_slope()) attempt.slope = problem.slope(pace.time, attempt.y);
    if (problem.inspect) problem.inspect(pace.time, attempt.y);
    pace.stiff_steps += stiff ? 1 : 0;
    if (pair_ && stabilised_) reconsider_method(problem, y, pace, attempt, h);
    pace.slope = std::move(attempt.slope);
    y = std::move(attempt.y);
    kept = std::move(pace);
  }

 private:
  static constexpr double pair_reach = 3.3;  // of Dormand-Prince, in six evaluations
  static constexpr double margin = 1.12;     // on the measured spectral radius

  static double safe_radius(const Pace& pace) { return margin * pace.spectral_radius; }

  // At second order, this keeps the error at the end proportional to the user's tolerance.
  double stabilised_tolerance() const {
    return std::max(1e-14, tolerance_ * std::min(1.0, 1000 * std::sqrt(tolerance_)));
  }

  /// Returns it with its size, and sets the size of the next.
  std::pair<Attempt, double> first_good_attempt(const Problem& problem, const State& y, Pace& pace,
                                                double end, bool stiff) const {
    const double order = stiff ? 3 : pair_->error_order();
    const double allowed = stiff ? stabilised_tolerance() : tolerance_;
    for (int failures = 0;; ++failures) {
      const double h = next_size(pace, end, stiff);
      require_progress(pace, failures);
      Attempt attempt =
          stiff ? chebyshev_attempt(problem, pace.time, y, pace.slope, h, safe_radius(pace))
                : pair_->attempt(problem, pace.time, y, pace.slope, h);
      const double error = attempt.error / allowed;
      if (error <= 1) {
        accept(pace, h, error, order, failures > 0);
        return {std::move(attempt), h};
      }
      ++pace.rejections;
      pace.step =
          h * (std::isfinite(error) ? std::max(0.2, 0.85 * std::pow(error, -1 / order)) : 0.2);
      if (stiff && pace.radius_age > 0) measure_spectral_radius(problem, y, pace);
    }
  }

  // The first step comes from the acceleration, which a uniform drift does not change.
  void start(const Problem& problem, const State& y, Pace& pace, double end) const {
    pace.slope = problem.slope(pace.time, y);
    const double speed = problem.norm(pace.slope);
    if (!std::isfinite(speed)) {
      throw Stalled(text("stalled at time ", pace.time, ": the rate of change is NaN or infinite"));
    }
    const double span = end - pace.time;
    const double h = std::min(1e-3 * span, 1e-3 / speed);
    const double rate =
        std::sqrt(problem.norm(problem.slope(pace.time + h, y + h * pace.slope) - pace.slope) / h);
    const double order = pair_ ? pair_->error_order() : 3;
    pace.step = rate >= 0 ? std::min(span, std::pow(tolerance_, 1 / order) / rate) : h;
  }

  static double next_size(const Pace& pace, double end, bool stiff) {
    double h = pace.step;
    if (stiff) h = std::min(h, chebyshev_reach(most_chebyshev_stages) / safe_radius(pace));
    // Equal steps to the end leave no sliver.
    const double span = end - pace.time;
    return span / std::max(1.0, std::ceil(span / h - 0.05));
  }

  static void require_progress(const Pace& pace, int failures) {
    if (failures > 40 || !(pace.step > 1e-7 * pace.longest_step) ||
        pace.time + pace.step / 4 == pace.time) {
      throw Stalled(text("stalled at time ", pace.time, ": the step has shrunk to ", pace.step));
    }
  }

  // A proportional-integral rule, which is calm at the edge of stability.
  static void accept(Pace& pace, double h, double error, double order, bool after_failure) {
    error = std::max(error, 1e-6);
    const double growth =
        0.9 * std::pow(error, -0.85 / order) * std::pow(pace.last_error, 0.2 / order);
    const double proposed = h * std::clamp(growth, 0.2, after_failure ? 1.0 : 5.0);
    // A step that was cut short to land on a time says little about the next.
    const bool cut_short = h < 0.5 * pace.step;
    pace.step = cut_short ? std::max(proposed, pace.step) : proposed;
    if (!cut_short) pace.last_error = std::max(error, 1e-2);
    pace.longest_step = std::max(pace.longest_step, h);
    ++pace.steps;
    ++pace.radius_age;
  }

  // Both costs are in evaluations for a unit of time.
  static double stabilised_cost(double step, double radius) {
    return chebyshev_stages(margin * step * radius) / step;
  }

  void reconsider_method(const Problem& problem, const State& y, Pace& pace, Attempt& attempt,
                         double h) const {
    if (pace.stiff != 0) {
      const bool pair_is_cheaper =
          6 * pace.spectral_radius / pair_reach < stabilised_cost(pace.step, pace.spectral_radius);
      pace.streak = pair_is_cheaper ? pace.streak + 1 : 0;
      if (pace.streak < 8) return;
      pace.stiff = pace.streak = 0;
      pace.step = std::min(10 * pace.step, 0.8 * pair_reach / pace.spectral_radius);
      return;
    }
    // The step just taken shows what error the stabilised method would have made. At second order
    // its errors add up further, so a small gain must last for a while.
    const double error = chebyshev_error(problem, attempt.y - y, pace.slope + attempt.slope, h);
    const double step = h * std::min(10.0, 0.9 * std::cbrt(stabilised_tolerance() / error));
    const double gain = h * attempt.stiffness > 0.6 * pair_reach
                            ? 6 / h / stabilised_cost(step, attempt.stiffness)
                            : 0;
    pace.streak = std::max<std::int64_t>(0, pace.streak + (gain > 2 ? 5 : gain > 1 ? 1 : -1));
    if (pace.streak < 10) return;
    pace.stiff = 1;
    pace.streak = 0;
    pace.step = step;
    pace.spectral_radius = 0;
    pace.probe = std::move(attempt.stiff_direction);
  }

  std::optional<RungeKutta> pair_;
  bool stabilised_;
  double tolerance_;
};

}  // namespace pouflow::detail
