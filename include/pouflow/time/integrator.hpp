#pragma once

#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>

#include "pouflow/time/any_integrator.hpp"
#include "pouflow/time/switching.hpp"

namespace pouflow {

/// In place of a tableau: the stabilised method for stiff problems with real eigenvalues.
struct Chebyshev {};

/// In place of a tableau: the cheapest method for the problem. That is Dormand-Prince or Chebyshev
/// as the stiffness changes, and a stabilised Adams method for most runs of a simulation.
struct Switching {};

template <class M>
concept StepMethod = ButcherTableau<M> || std::same_as<M, Chebyshev> || std::same_as<M, Switching>;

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

/// Solves dy/dt = rhs(t, y) in adaptive steps. After an error it holds the last good step.
template <StepMethod Tableau = Switching>
class Integrator {
 public:
  /// For a vector y.
  template <std::invocable<double, const Eigen::VectorXd&> RightHandSide>
  Integrator(RightHandSide rhs, Eigen::VectorXd start, double time = 0,
             const StepControl& control = {})
      : internals_(detail::make_stepper<Tableau>(), control.tolerance, {.time = time}, time) {
    detail::require_positive(control.scale, "scale");
    detail::require_finite(time, "the starting time");
    detail::require(start.size() > 0 && detail::all_finite(start),
                    "the starting state is empty or not finite");
    internals_.y = std::move(start);
    system_.rhs = [function = std::move(rhs)](double t, const detail::State& y) mutable {
      detail::State result = function(t, y);
      detail::require_rows(result, y.size(), "the right-hand side");
      return result;
    };
    system_.norm = [scale = control.scale](const detail::State& change) {
      return std::sqrt(detail::inner(change, change) / static_cast<double>(change.size())) / scale;
    };
  }

  /// For moving points: `velocity(t, points)` has a row for each. Read them back with `points()`.
  template <std::invocable<double, const Vectors&> Velocity, std::same_as<Vectors> Points>
  Integrator(Velocity velocity, const Points& start, double time = 0,
             const StepControl& control = {})
      : Integrator(
            [function = std::move(velocity)](double t, const detail::State& y) mutable {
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

  /// One step, which does not pass `end`.
  void step(double end) { internals_.step(system_, end); }

  void advance_to(double end) {
    do step(end);
    while (time() < end);
  }

  double time() const { return internals_.memory.time; }
  const Eigen::VectorXd& state() const { return internals_.y; }

  /// The state, with three values to a row.
  Vectors points() const {
    detail::require(state().size() % 3 == 0, "a state of ", state().size(),
                    " values is no list of points");
    return detail::unflatten(state());
  }

  std::int64_t steps() const { return internals_.memory.steps; }
  std::int64_t evaluations() const { return internals_.memory.evaluations; }

 private:
  detail::AnyIntegrator internals_;
  detail::OdeSystem system_;
};

}  // namespace pouflow
