#pragma once

#include <concepts>

#include "pouflow/time/runge_kutta.hpp"

namespace pouflow::detail {

/// Steps by the Dormand-Prince pair, or by a stabilised method while `StepperState::stiff` is set.
/// A derived class sets and clears that flag in its `conclude`.
template <std::derived_from<TimeStepper> Stabilized>
class PairOr : public TimeStepper {
 public:
  // A fresh start takes its first step size from the pair's order, whichever method is on.
  int error_order(const StepperState& state) const override {
    return state.step == 0 ? pair_.error_order(state) : active(state).error_order(state);
  }

  double local_tolerance(const StepperState& state, double tolerance) const override {
    return active(state).local_tolerance(state, tolerance);
  }

  double next_step(StepperState& state, double h, double error, int rejections) const override {
    return active(state).next_step(state, h, error, rejections);
  }

  double step_limit(const StepperState& state) const override {
    return active(state).step_limit(state);
  }

  void prepare(const OdeSystem& system, const State& y, StepperState& state,
               int rejections) const override {
    active(state).prepare(system, y, state, rejections);
  }

  Attempt attempt(const OdeSystem& system, const State& y, const StepperState& state,
                  double h) const override {
    return active(state).attempt(system, y, state, h);
  }

 protected:
  static constexpr double pair_evaluations = 6;  // per step
  static constexpr double pair_stability = 3.3;  // the longest stable step times spectral radius

  static bool is_limited_by_stability(const Attempt& of_the_pair, double h) {
    return h * of_the_pair.stiffness > 0.6 * pair_stability;
  }

  /// Switches from the pair to the stabilised method.
  static void stabilize(StepperState& state, const Attempt& of_the_pair) {
    state.stiff = 1;
    state.streak = 0;
    state.spectral_radius = 0;
    state.stiff_mode = of_the_pair.stiff_mode;
  }

  const TimeStepper& stabilized() const { return stabilized_; }
  const TimeStepper& active(const StepperState& state) const {
    return state.stiff != 0 ? stabilized() : pair_;
  }

 private:
  RungeKutta pair_{DormandPrince54{}};
  Stabilized stabilized_;
};

}  // namespace pouflow::detail
