#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "pouflow/time/stepper.hpp"

namespace pouflow::detail {

/// Thrown when the controller can find no acceptable step.
class Stalled : public RunError {
 public:
  using RunError::RunError;
};

/// Adaptive step-size control for any stepper.
class Controller {
 public:
  Controller(std::shared_ptr<const TimeStepper> stepper, double tolerance)
      : stepper_(std::move(stepper)), tolerance_(tolerance) {
    require_between(tolerance, 1e-13, 0.1, "tolerance");
  }

  /// Takes one step that does not pass `end`. If it throws, y and the state are as they were.
  void step(const OdeSystem& given, State& y, StepperState& kept, double end) const {
    StepperState state = kept;
    OdeSystem system = given;
    system.rhs = [&](double t, const State& at) {
      ++state.evaluations;
      return given.rhs(t, at);
    };
    if (state.step == 0) start(system, y, state, end);
    auto [attempt, h] = first_good_attempt(system, y, state, end);
    state.time = h >= end - state.time ? end : state.time + h;
    if (!attempt.rhs) attempt.rhs = system.rhs(state.time, attempt.y);
    if (system.inspect) system.inspect(state.time, attempt.y);
    if (attempt.memory == 0) state.forget_nordsieck();  // the step was not a multistep method's
    stepper_->conclude(system, y, state, attempt, h, tolerance_);
    state.rhs = std::move(*attempt.rhs);
    y = std::move(attempt.y);
    kept = std::move(state);
  }

 private:
  /// Retries until a step is accepted. Returns that step with its size, and sets the next size.
  std::pair<Attempt, double> first_good_attempt(const OdeSystem& system, const State& y,
                                                StepperState& state, double end) const {
    const double allowed = stepper_->local_tolerance(state, tolerance_);
    for (int rejections = 0;; ++rejections) {
      stepper_->prepare(system, y, state, rejections);
      const double h = next_size(state, end);
      require_progress(state, rejections);
      Attempt attempt = stepper_->attempt(system, y, state, h);
      const double error = attempt.error / allowed;
      state.step = stepper_->next_step(state, h, error, rejections);
      if (error <= 1) {
        state.longest_step = std::max(state.longest_step, h);
        ++state.steps;
        ++state.radius_age;
        return {std::move(attempt), h};
      }
      ++state.rejections;
    }
  }

  // Chooses the first step size from the acceleration, since a uniform drift causes no error.
  void start(const OdeSystem& system, const State& y, StepperState& state, double end) const {
    state.forget_nordsieck();
    state.rhs = system.rhs(state.time, y);
    const double speed = system.norm(state.rhs);
    if (!std::isfinite(speed)) {
      throw Stalled(
          text("stalled at time ", state.time, ": the rate of change is NaN or infinite"));
    }
    const double span = end - state.time;
    const double h = std::min(1e-3 * span, 1e-3 / speed);
    const State ahead = system.rhs(state.time + h, plus_scaled(y, h, state.rhs));
    const double rate = std::sqrt(system.norm(plus_scaled(ahead, -1, state.rhs)) / h);
    const double order = stepper_->error_order(state);
    state.step = rate >= 0 ? std::min(span, std::pow(tolerance_, 1 / order) / rate) : h;
  }

  // The time left is split into equal steps, so that the last is not a tiny one.
  double next_size(const StepperState& state, double end) const {
    const double h = std::min(state.step, stepper_->step_limit(state));
    const double span = end - state.time;
    return span / std::max(1.0, std::ceil(span / h - 0.05));
  }

  static void require_progress(const StepperState& state, int rejections) {
    if (rejections > 40 || !(state.step > 1e-7 * state.longest_step) ||
        state.time + state.step / 4 == state.time) {
      throw Stalled(text("stalled at time ", state.time, ": the step has shrunk to ", state.step));
    }
  }

  std::shared_ptr<const TimeStepper> stepper_;
  double tolerance_;
};

}  // namespace pouflow::detail
