#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/solver/flow_solution.hpp"
#include "pouflow/time/stepper.hpp"

namespace pouflow::detail {

/// Chooses the rate omega at which area constraints are enforced, which the StepperState holds. The
/// area strain lags behind the tension by (its rate of change) / omega. A higher omega is thus more
/// accurate, but also stiffer, so it is raised only until the lag is small. The constructor is
/// collective, and so is each call that takes a flow.
class ConstraintRate {
 public:
  ConstraintRate() = default;

  ConstraintRate(const CapsuleModels& models, const Communicator& communicator, double tolerance)
      : communicator_(&communicator),
        // The lag does not accumulate, so it may be as large as the errors of all steps together.
        allowed_lag_(0.1 * std::pow(tolerance, 2.0 / 3)) {
    for (const CapsuleModel& model : models) {
      if (model.membrane->area_constraint() != nullptr)
        least_ =
            std::max(least_, 0.5 * model.discretization->resolution() * model.relaxation_rate());
    }
    least_ = communicator.max(least_);
  }

  /// Whether any rank has a constraint.
  bool applies() const { return least_ > 0; }

  /// The lowest omega, which adds no stiffness to the membranes' own.
  double least() const { return least_; }

  /// The omega for the step after one that ended in `flow`. It changes by powers of two, and so
  /// seldom. The lag takes a time 1 / omega to respond, so the part of it that is inherited from
  /// before the last change must not trigger another.
  double next(const FlowSolution& flow, const StepperState& stepper) const {
    const double rate = stepper.constraint_rate;
    const double lag = lag_of(flow);
    if (const double excess = (lag - stepper.inherited_lag) / allowed_lag_; excess > 1)
      return std::min(rate * std::exp2(std::min(6.0, std::ceil(std::log2(excess)))),
                      16384 * least_);
    return lag + stepper.inherited_lag < 0.35 * allowed_lag_ ? std::max(least_, rate / 2) : rate;
  }

  /// Prepares the stepper for a new omega. The last step ended in `flow`, with omega = `before`.
  void after_change(double before, const FlowSolution& flow, StepperState& stepper) const {
    const double rate = stepper.constraint_rate;
    if (stepper.spectral_radius < 1.5 * before)
      stepper.spectral_radius *= std::min(1.0, rate / before);
    stepper.expect_stiffness(rate);
    stepper.inherited_lag = std::max(lag_of(flow), allowed_lag_);
  }

  /// A finer grid reveals errors of the area that the coarser one missed. They decay at the rate
  /// omega, so shorten the step: the Adams method would oscillate with a memory above 1 / omega.
  void after_new_grids(const FlowSolution& flow, StepperState& stepper) const {
    stepper.inherited_lag = lag_of(flow);
    if (stepper.inherited_lag > allowed_lag_)
      stepper.step = std::min(stepper.step, 0.3 / stepper.constraint_rate);
  }

 private:
  double lag_of(const FlowSolution& flow) const {
    double lag = 0;
    for (Index i = 0; i < flow.capsules.local_count(); ++i)
      lag = std::max<double>(lag, flow.report(i).constraint_error);
    return communicator_->max(lag);
  }

  const Communicator* communicator_ = nullptr;
  double allowed_lag_ = 0, least_ = 0;
};

}  // namespace pouflow::detail
