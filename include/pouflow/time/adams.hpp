#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "pouflow/time/spectral_radius.hpp"

namespace pouflow::detail {

/// A stabilised Adams-Bashforth method in Nordsieck's (1962) form, with one evaluation a step.
///
/// The Nordsieck array holds the derivatives of a polynomial that predicts dy/dt, and y follows its
/// integral. Each evaluation gives the *defect*, dy/dt minus the prediction, and a fraction of that
/// corrects the polynomial. This is a fading-memory filter (Morrison, 1969). With a memory L of one
/// step it is the classical method. The error goes like a power of L, whatever the step h, and the
/// method is stable up to h^2 = L / (spectral radius).
///
/// `StepperState::step` holds L.
class StabilizedAdams final : public TimeStepper {
 public:
  /// The length of the Nordsieck array. With one more term, the region of stability is too narrow.
  static constexpr int most_terms = 4;

  int error_order(const StepperState& state) const override {
    return state.step == 0 ? 2 : static_cast<int>(state.nordsieck.size()) + 1;
  }

  double step_limit(const StepperState& state) const override {
    // A fit to the edge of the region of stability: h (spectral radius) = b L / h - c.
    constexpr double b = 1.35, c = 1, margin = 1.25;
    const double stiffness = margin * state.spectral_radius * state.step;
    return state.step * 2 * b / (c + std::sqrt(c * c + 4 * b * stiffness));
  }

  void prepare(const OdeSystem& system, const State& y, StepperState& state,
               int rejections) const override {
    constexpr int steps_between_measurements = 40;
    const double before = state.spectral_radius;
    const bool is_first = state.nordsieck.empty() && before == 0;
    if (state.nordsieck.empty()) state.nordsieck = {state.rhs};
    const bool rings = state.streak >= 3 || (rejections > 0 && state.radius_age > 2);
    if (!rings && state.radius_age < steps_between_measurements && !is_first) return;
    if (rings && state.nordsieck.size() > 1) state.stiff_mode = state.defect;
    measure_spectral_radius(system, y, state, 0.07, before);
    // The power iteration converges from below, and the stiffest mode moves as a membrane turns.
    // Ringing (a defect that alternates in sign) proves the radius too low, whatever the iteration
    // finds, and shorter steps alone would not stop it.
    const double measured = state.spectral_radius;
    const double raised = std::clamp(2 * measured, before, 1.25 * before);
    state.spectral_radius = std::max(measured, rings ? raised : 0.92 * before);
    state.streak = 0;
  }

  Attempt attempt(const OdeSystem& system, const State& y, const StepperState& state,
                  double h) const override {
    Attempt result{y, {}};
    State expected = y.zeros();
    double term = 1;
    for (std::size_t j = 0; j < state.nordsieck.size(); ++j) {
      add_scaled(expected, term, state.nordsieck[j]);
      term *= h / static_cast<double>(j + 1);
      add_scaled(result.y, term, state.nordsieck[j]);
    }
    result.rhs = system.rhs(state.time + h, result.y);
    result.defect = plus_scaled(*result.rhs, -1, expected);
    result.memory = state.step;
    result.error = h / 2 * system.error_of(result.defect);
    return result;
  }

  // The defect takes a time L to respond to a change of L, so L changes no faster than that.
  double next_step(StepperState& state, double h, double error, int /*rejections*/) const override {
    if (!(error <= 1))
      return state.step * (std::isfinite(error) ? std::max(0.2, 0.5 / error) : 0.2);
    const double share = std::min(1.0, h / state.step);
    const double room = 0.15 * share / std::max(error, 1e-12);
    const double factor = std::pow(room, 0.7 / error_order(state));
    return state.step * std::pow(std::clamp(factor, 0.3, 1.8), share);
  }

  void conclude(const OdeSystem& system, const State& /*y*/, StepperState& state,
                const Attempt& accepted, double h, double /*tolerance*/) const override {
    std::vector<State>& nordsieck = state.nordsieck;
    const bool has_defect = nordsieck.size() > 1;
    if (std::ssize(nordsieck) < most_terms) nordsieck.push_back(accepted.y.zeros());
    const double share = std::min(1.0, h / accepted.memory);
    const std::vector<double> gain = gains(static_cast<int>(nordsieck.size()), share);
    for (std::size_t i = 0; i < nordsieck.size(); ++i) {
      double term = 1;
      for (std::size_t j = i + 1; j < nordsieck.size(); ++j) {
        term *= h / static_cast<double>(j - i);
        add_scaled(nordsieck[i], term, nordsieck[j]);
      }
      add_scaled(nordsieck[i], gain[i] / std::pow(h, i), accepted.defect);
    }
    // A defect that changes its sign at each step is a mode at the edge of stability.
    const bool alternates =
        has_defect && system.norm(plus_scaled(accepted.defect, 1, state.defect)) <
                          0.4 * system.norm(plus_scaled(accepted.defect, -1, state.defect));
    state.streak = alternates ? state.streak + 1 : 0;
    state.defect = accepted.defect;
    if (share < 0.8) ++state.stiff_steps;
  }

 private:
  /// The filter's gain for each term of the Nordsieck array, in units of the step, with `share` =
  /// h / L. The gains put the filter's poles at a distance `share` from 1. A fan of complex poles
  /// allows longer steps than a multiple real pole.
  static std::vector<double> gains(int terms, double share) {
    std::vector<std::complex<double>> symmetric(terms + 1);
    symmetric[0] = 1;
    for (int k = 0; k < terms; ++k) {
      const double angle = (1 - share) * pi * (k - (terms - 1) / 2.0) / terms;
      for (int j = k + 1; j > 0; --j) symmetric[j] += std::polar(share, angle) * symmetric[j - 1];
    }
    // `symmetric` has the correction's forward differences one step ahead. Make them derivatives.
    std::vector<double> result(terms);
    std::vector<double> binomial(terms + 1);  // the derivatives of (s - 1 choose j) at s = 0
    binomial[0] = 1;
    for (int j = 0; j < terms; ++j) {
      for (int i = 0; i <= j; ++i) result[i] += symmetric[j + 1].real() * binomial[i];
      for (int i = j + 1; i >= 0; --i)
        binomial[i] = (i > 0 ? i * binomial[i - 1] / (j + 1) : 0) - binomial[i];
    }
    return result;
  }
};

}  // namespace pouflow::detail
