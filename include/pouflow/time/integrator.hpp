#pragma once

#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>

#include "pouflow/time/any_integrator.hpp"
#include "pouflow/time/switching.hpp"

namespace pouflow {

/// Selects the second-order Runge-Kutta-Chebyshev method in place of a tableau. It suits stiff
/// problems whose eigenvalues are real and negative.
struct Chebyshev {};

/// Selects the cheapest method for the problem in place of a tableau. An `Integrator` switches
/// between Dormand-Prince and `Chebyshev` as the stiffness changes. Most simulations use a
/// stabilised Adams method.
struct Switching {};

/// A time-stepping method: a `ButcherTableau`, `Chebyshev` or `Switching`.
template <class M>
concept StepMethod = ButcherTableau<M> || std::same_as<M, Chebyshev> || std::same_as<M, Switching>;

/// The error control of an `Integrator`.
struct StepControl {
  /// The largest root-mean-square error of a step, as a fraction of `scale`.
  double tolerance = 1e-6;
  /// A typical size of the changes in y.
  double scale = 1;
};

namespace detail {

template <StepMethod Tableau>
std::shared_ptr<const TimeStepper> make_stepper() {
  if constexpr (ButcherTableau<Tableau>) {
    return std::make_shared<RungeKutta>(Tableau{});
  } else if constexpr (std::same_as<Tableau, Switching>) {
    return std::make_shared<SwitchingStepper>();
  } else {
    return std::make_shared<RungeKuttaChebyshev>();
  }
}

}  // namespace detail

/// Solves dy/dt = rhs(t, y) in adaptive steps. After an exception it holds its last good step.
template <StepMethod Tableau = Switching>
class Integrator {
 public:
  /// Starts from the vector y = `start` at `time`. `rhs(t, y)` returns dy/dt.
  template <std::invocable<double, const Eigen::VectorXd&> RightHandSide>
  Integrator(RightHandSide rhs, Eigen::VectorXd start, double time = 0,
             const StepControl& control = {})
      : internals_(detail::make_stepper<Tableau>(), control.tolerance, {.time = time}, time) {
    detail::require_positive(control.scale, "scale");
    detail::require_finite(time, "the starting time");
    detail::require(start.size() > 0 && detail::all_finite(start),
                    "the starting state is empty or not finite");
    internals_.y = start;
    state_ = std::move(start);
    system_.rhs = [function = std::move(rhs)](double t, const detail::State& y) mutable {
      const Eigen::VectorXd result = function(t, y.values());
      detail::require_rows(result, y.size(), "the right-hand side");
      return detail::State(result);
    };
    system_.norm = [scale = control.scale](const detail::State& change) {
      return std::sqrt(detail::sum_of_products(change.data(), change.data(), change.size()) /
                       static_cast<double>(change.size())) /
             scale;
    };
  }

  /// Moves points from `start`. `velocity(t, points)` returns `Vectors` with a row for each point.
  template <std::invocable<double, const Vectors&> Velocity, std::same_as<Vectors> Points>
  Integrator(Velocity velocity, const Points& start, double time = 0,
             const StepControl& control = {})
      : Integrator(
            [function = std::move(velocity)](double t, const Eigen::VectorXd& y) mutable {
              const Vectors result = function(t, detail::unflatten(y));
              detail::require_rows(result, y.size() / 3, "the velocity");
              return detail::flattened(result);
            },
            detail::flattened(start), time, control) {
    static_assert(
        std::same_as<std::remove_cvref_t<std::invoke_result_t<Velocity, double, const Vectors&>>,
                     Vectors>,
        "give the velocity function the return type `-> Vectors`: an Eigen expression would refer "
        "to temporaries that are gone");
  }

  /// Takes one adaptive step, which does not pass `end`.
  void step(double end) {
    internals_.step(system_, end);
    state_ = internals_.y.values();
  }

  /// Steps to the time `end`.
  void advance_to(double end) {
    do step(end);
    while (time() < end);
  }

  /// The present time.
  double time() const { return internals_.memory.time; }
  /// The solution y at the present time.
  const Eigen::VectorXd& state() const { return state_; }

  /// The solution as points, with three values to a row.
  Vectors points() const {
    detail::require(state().size() % 3 == 0, "a state of ", state().size(),
                    " values is no list of points");
    return detail::unflatten(state());
  }

  /// The number of accepted steps so far.
  std::int64_t steps() const { return internals_.memory.steps; }
  /// The number of calls of the right-hand side so far.
  std::int64_t evaluations() const { return internals_.memory.evaluations; }

 private:
  detail::AnyIntegrator internals_;
  detail::OdeSystem system_;
  Eigen::VectorXd state_;
};

}  // namespace pouflow
