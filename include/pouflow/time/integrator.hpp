#pragma once

#include <algorithm>
#include <concepts>
#include <utility>

#include "pouflow/time/controller.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow {

/// In place of a tableau: the stabilised method for stiff problems with real eigenvalues.
struct Chebyshev {};

/// In place of a tableau: Dormand-Prince or Chebyshev, whichever is cheaper at the time.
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

template <StepMethod Method>
Controller controller_for(double tolerance) {
  if constexpr (ButcherTableau<Method>) {
    return {RungeKutta(Method{}), false, tolerance};
  } else if constexpr (std::same_as<Method, Switching>) {
    return {RungeKutta(DormandPrince54{}), true, tolerance};
  } else {
    return {std::nullopt, true, tolerance};
  }
}

}  // namespace detail

/// Solves dy/dt = slope(t, y) in adaptive steps. After a RunError it holds the last good step.
template <StepMethod Method = Switching>
class Integrator {
 public:
  template <std::invocable<double, const Eigen::VectorXd&> Slope>
  Integrator(Slope slope, Eigen::VectorXd start, double time = 0, const StepControl& control = {})
      : controller_(detail::controller_for<Method>(control.tolerance)),
        y_(std::move(start)),
        origin_(time) {
    detail::require_positive(control.scale, "scale");
    detail::require_finite(time, "the starting time");
    detail::require(y_.size() > 0 && y_.allFinite(), "the starting state is empty or not finite");
    pace_.time = time;
    problem_.slope = [function = std::move(slope)](double t, const detail::State& y) mutable {
      detail::State result = function(t, y);
      detail::require_rows(result, y.size(), "the slope");
      return result;
    };
    problem_.norm = [scale = control.scale](const detail::State& change) {
      return std::sqrt(change.squaredNorm() / static_cast<double>(change.size())) / scale;
    };
  }

  /// One step, which does not pass `end`.
  void step(double end) {
    detail::require_later(end, time(), origin_);
    if (detail::is_before(time(), end, origin_)) {
      controller_.step(problem_, y_, pace_, end);
    } else {
      pace_.time = std::max(time(), end);
    }
  }

  void advance_to(double end) {
    do step(end);
    while (time() < end);
  }

  double time() const { return pace_.time; }
  const Eigen::VectorXd& state() const { return y_; }
  std::int64_t steps() const { return pace_.steps; }
  std::int64_t evaluations() const { return pace_.evaluations; }

 private:
  detail::Controller controller_;
  detail::Problem problem_;
  detail::State y_;
  double origin_;
  detail::Pace pace_;
};

}  // namespace pouflow
