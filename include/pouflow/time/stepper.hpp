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

using State = Eigen::VectorXd;

/// dy/dt = rhs(t, y).
struct OdeSystem {
  std::function<State(double, const State&)> rhs;
  /// The size of a change of y, without units.
  std::function<double(const State&)> norm;
  /// Sees each step before it is accepted, and may refuse it with a RunError.
  std::function<void(double, const State&)> inspect = nullptr;
  /// A change of y with every mode in it, from which to search for the stiffest. Optional.
  std::function<State()> start_vector = nullptr;
  /// The size of a change of y whose effect on the rhs is far above the noise in that.
  double perturbation_size = 1e-4;
  /// The size of a step's error, if not all of it matters alike. Optional.
  std::function<double(const State&)> error_norm = nullptr;

  double error_of(const State& change) const {
    return error_norm ? error_norm(change) : norm(change);
  }
};

/// All that stepping remembers. With y, it decides the next step to the last bit.
/// Its `fields` are part of the checkpoint format, which has the system's own members after them.
struct StepperState {
  double time = 0;
  double step = 0;  // the next to try; zero starts afresh
  double longest_step = 0;
  double last_error = 1;
  double spectral_radius = 0;
  std::int64_t steps = 0, rejections = 0, evaluations = 0, stiff_steps = 0;
  std::int64_t stiff = 0;       // whether the switching stepper is on its stabilised method
  std::int64_t streak = 0;      // recent steps for which its other method would have been cheaper
  std::int64_t radius_age = 0;  // steps since the spectral radius was measured
  // The system's own: the rate at which it relaxes to its constraints, and its solver's work.
  double constraint_rate = 0;
  std::int64_t iterations = 0;
  double inherited_lag = 0;  // of the constraints, from before a change of the equations
  double slide = 0;          // of a periodic lattice, at this time
  State rhs = {};            // at (time, y)
  State stiff_mode = {};     // near the dominant eigenvector of the Jacobian, or empty
  /// Of a multistep method: the derivatives of its polynomial for the rhs, and that one's latest
  /// error. Both are empty at a fresh start.
  std::vector<State> nordsieck = {};
  State defect = {};
  /// The system's own too.
  SlowTerm slow = {};

  void forget_nordsieck() {
    nordsieck.clear();
    defect = {};
  }

  /// Forgets all that it has learnt of the equations.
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
    if (stiff == 0 && nordsieck.empty()) streak = 0;  // a multistep method has its own use for it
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
  /// Of a multistep method: the rhs less its prediction, and the length of the memory.
  State defect = {};
  double memory = 0;
};

/// The seam for time steppers. A stepper makes trial steps of a given size; the Controller chooses
/// the sizes. All its memory is in the StepperState, so one stepper serves many systems.
class TimeStepper {
 public:
  virtual ~TimeStepper() = default;

  /// The stepper to take where the fast modes decay without oscillating, as in Stokes flow. It
  /// lives as long as this one. A tolerance `has_margin` if it allows for the errors of many short
  /// steps to add up.
  virtual const TimeStepper& for_dissipative_systems(double /*tolerance*/,
                                                     bool /*has_margin*/) const {
    return *this;
  }

  /// The error estimate of the next step goes like this power of its size.
  virtual int error_order(const StepperState& state) const = 0;

  virtual Attempt attempt(const OdeSystem& system, const State& y, const StepperState& state,
                          double h) const = 0;

  /// The error to allow in the next step, for the user's tolerance.
  virtual double local_tolerance(const StepperState& /*state*/, double tolerance) const {
    return tolerance;
  }

  /// The step to try after one of size h, whose error was this multiple of the allowed one. Above
  /// one, it has been rejected. By default this is proportional-integral control (Gustafsson,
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

  /// Comes before each attempt, which follows `rejections` failed ones at the same time.
  virtual void prepare(const OdeSystem& /*system*/, const State& /*y*/, StepperState& /*state*/,
                       int /*rejections*/) const {}

  /// Comes after a step of size h from y is accepted, while `state.rhs` is still that at y.
  virtual void conclude(const OdeSystem& /*system*/, const State& /*y*/, StepperState& /*state*/,
                        const Attempt& /*accepted*/, double /*h*/, double /*tolerance*/) const {}
};

}  // namespace pouflow::detail
