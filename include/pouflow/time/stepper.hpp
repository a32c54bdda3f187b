#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "pouflow/support/bytes.hpp"
#include "pouflow/support/rows.hpp"
#include "pouflow/time/slow_term.hpp"

namespace pouflow::detail {

/// dy/dt = rhs(t, y).
struct OdeSystem {
  std::function<State(double, const State&)> rhs;
  /// The size of a change of y, without units.
  std::function<double(const State&)> norm;
  /// Called before a step is accepted, and may refuse it by throwing a RunError. Optional.
  std::function<void(double, const State&)> inspect = nullptr;
  /// The start vector of the power iteration for the stiffest mode. Optional.
  std::function<State()> start_vector = nullptr;
  /// The norm of the perturbations in that iteration. Their effect must exceed the noise in `rhs`.
  double perturbation_size = 1e-4;
  /// The norm of a step's error, if it differs from `norm`. Optional.
  std::function<double(const State&)> error_norm = nullptr;

  double error_of(const State& change) const {
    return error_norm ? error_norm(change) : norm(change);
  }
};

/// All that a stepper remembers. With y, it decides the next step to the last bit. `fields` is part
/// of the checkpoint format; the members that the system owns are stored after those.
struct StepperState {
  double time = 0;
  double step = 0;  // the next step size to try; zero starts afresh
  double longest_step = 0;
  double last_error = 1;
  double spectral_radius = 0;
  std::int64_t steps = 0, rejections = 0, evaluations = 0, stiff_steps = 0;
  std::int64_t stiff = 0;       // whether the switching stepper is on its stabilised method
  std::int64_t streak = 0;      // recent steps that favour a switch, or whose Adams defect rings
  std::int64_t radius_age = 0;  // steps since the spectral radius was measured
  // The system's own members: the rate at which it enforces its constraints, and its solver's work.
  double constraint_rate = 0;
  std::int64_t iterations = 0;
  double inherited_lag = 0;  // the constraints' lag from before a change of the equations
  double slide = 0;          // the Lees-Edwards offset of a periodic lattice
  State rhs = {};            // at (time, y)
  State stiff_mode = {};     // near the dominant eigenvector of the Jacobian, or empty
  /// A multistep method's Nordsieck array (the derivatives of its polynomial for the rhs), and the
  /// latest error of that polynomial. Both are empty at a fresh start.
  std::vector<State> nordsieck = {};
  State defect = {};
  /// The samples of a multirate system's slow term. The system owns them.
  SlowTerm slow = {};

  void forget_nordsieck() {
    nordsieck.clear();
    defect = {};
  }

  /// Forgets the step sizes, the spectral radius and the slow term.
  void start_afresh() {
    step = longest_step = spectral_radius = 0;
    slow = {};
  }

  void add_counts(const StepperState& other) {
    steps += other.steps;
    rejections += other.rejections;
    stiff_steps += other.stiff_steps;
    evaluations += other.evaluations;
    iterations += other.iterations;
  }

  /// Whether a stabilised method has taken a step, and not merely been chosen for the next.
  bool has_stabilized() const { return stiff_steps > 0 || !nordsieck.empty(); }

  /// Keeps the switching stepper from leaving its Runge-Kutta pair after the next step.
  void defer_stabilization() {
    if (stiff == 0 && nordsieck.empty()) streak = 0;  // the Adams method counts ringing in it
  }

  /// Prepares the next step for a new mode that decays at this rate.
  void expect_stiffness(double rate) {
    if (spectral_radius > 0) spectral_radius = std::max(spectral_radius, rate);
    step = std::min(step, 3 / rate);
  }

  template <Archive A>
  void fields(A& a) {
    a(time, step, longest_step, last_error, spectral_radius, steps, rejections, evaluations,
      stiff_steps, stiff, streak, radius_age);
  }
};

/// The outcome of one trial step.
struct Attempt {
  State y;
  std::optional<State> rhs;  // at the new y, if the method has it for free
  double error = 0;
  /// Estimates of the Jacobian's dominant eigenvector and eigenvalue, if the method has them.
  State stiff_mode = {};
  double stiffness = 0;
  /// For a multistep method: the rhs minus its prediction, and the length of the memory.
  State defect = {};
  double memory = 0;
};

/// The interface of time steppers. A stepper makes trial steps of a given size; AnyIntegrator
/// chooses the sizes. All memory is in the StepperState, so one stepper serves many systems.
class TimeStepper {
 public:
  virtual ~TimeStepper() = default;

  /// The best stepper for systems whose fast modes decay without oscillating, as in Stokes flow. It
  /// lives as long as this one. `has_margin` says that the tolerance already allows for the errors
  /// of many short steps to add up.
  virtual const TimeStepper& for_dissipative_systems(double /*tolerance*/,
                                                     bool /*has_margin*/) const {
    return *this;
  }

  /// The method that makes the next step. Only a stepper that switches methods overrides this.
  virtual const TimeStepper& active(const StepperState& /*state*/) const { return *this; }

  /// The error estimate of the next step goes like this power of its size.
  virtual int error_order(const StepperState& state) const = 0;

  virtual Attempt attempt(const OdeSystem& system, const State& y, const StepperState& state,
                          double h) const = 0;

  /// The error to allow in the next step, for the user's tolerance.
  virtual double local_tolerance(double tolerance) const { return tolerance; }

  /// The step size to try after a step of size h, whose error was `error` times the allowed one;
  /// above 1, that step was rejected. The default is proportional-integral control (Gustafsson,
  /// 1991), which does not oscillate at the edge of stability.
  virtual double next_step(StepperState& state, double h, double error, int rejections) const {
    const double order = error_order(state);
    if (!(error <= 1))
      return h * (std::isfinite(error) ? std::max(0.2, 0.85 * std::pow(error, -1 / order)) : 0.2);
    error = std::max(error, 1e-6);
    const double growth =
        0.9 * std::pow(error, -0.85 / order) * std::pow(state.last_error, 0.2 / order);
    const double proposed = h * std::clamp(growth, 0.2, rejections > 0 ? 1.0 : 5.0);
    // A step that was cut short to land on a time says little about the next.
    if (h < 0.5 * state.step) return std::max(proposed, state.step);
    state.last_error = std::max(error, 1e-2);
    return proposed;
  }

  /// The size that the next step must not exceed.
  virtual double step_limit(const StepperState& /*state*/) const { return INFINITY; }

  /// Called before each attempt. `rejections` counts the failed attempts at this step so far.
  virtual void prepare(const OdeSystem& /*system*/, const State& /*y*/, StepperState& /*state*/,
                       int /*rejections*/) const {}

  /// Called after a step of size h from y is accepted, while `state.rhs` is still the rhs at y.
  virtual void conclude(const OdeSystem& /*system*/, const State& /*y*/, StepperState& /*state*/,
                        const Attempt& /*accepted*/, double /*h*/, double /*tolerance*/) const {}
};

}  // namespace pouflow::detail
