#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/trajectory/far_field.hpp"
#include "pouflow/simulation/trajectory/health.hpp"
#include "pouflow/solver/evaluation.hpp"
#include "pouflow/solver/stages/invariants.hpp"
#include "pouflow/time/any_integrator.hpp"

namespace pouflow::detail {

/// dy/dt of the local capsules, during one step of an integrator. It keeps the results of its
/// latest evaluation, which finally is the one at the step's end. All its calls are collective.
class MotionEquations {
 public:
  /// The earlier solutions, from which the linear solves take their first guesses.
  PastSolves past;
  /// The flow of the latest evaluation; null if that failed.
  std::unique_ptr<FlowSolution> flow;
  std::int64_t iterations = 0;
  FarField far_field;

  /// `start` is the integrator, whose state is the step's start until the step is accepted. At the
  /// time `landing`, the far field is computed and not extrapolated.
  MotionEquations(const Context& context, const std::shared_ptr<const CapsuleBatch>& batch,
                  const StateNorms& norms, const AnyIntegrator& start, const PastSolves& before,
                  double landing = NAN)
      : past(before),
        far_field(context, norms, start.memory, landing),
        context_(context),
        batch_(batch),
        norms_(norms),
        start_(start),
        before_(before) {}

  OdeSystem system(double tolerance) {
    return {[this](double t, const State& y) { return rhs(t, projected(y)); },
            [this](const State& change) { return norms_.norm(change); },
            [this](double t, const State&) { inspect(t); },
            [this] { return start_vector(); },
            perturbation_size(tolerance),
            [this](const State& change) { return norms_.error_norm(change); }};
  }

  /// A stage that cannot be evaluated gives NaN, so that the step is tried again, shorter.
  State rhs(double t, const State& y) {
    const Interruptible only_a_trial;
    flow.reset();
    try {
      if (has_blown_up(y)) return scaled(NAN, y);
      Conditions now = conditions(t);
      now.interactions = far_field.given_at(t);
      flow = std::make_unique<FlowSolution>(solve_flow(context_.problem, batch_, y, now, past));
    } catch (const FlowFailure& failure) {
      failure_ = failure.what();
      return scaled(NAN, y);
    }
    iterations += flow->solved.iterations;
    return far_field.continuous_rates(t, *flow);
  }

  /// The flow at the step's start, with nothing extrapolated.
  FlowSolution flow_at_start() {
    return solve_flow(context_.problem, batch_, start_.y, conditions(start_.memory.time), past);
  }

  std::string cause_of_stall() const {
    if (!failure_.empty()) return "The cause is that " + failure_;
    return "The likely cause is a flow or a law that is singular, a collapsing shape, or a "
           "tolerance below the noise of the sums";
  }

 private:
  Conditions conditions(double t) const {
    const StepperState& start = start_.memory;
    return {{t, start.time},
            {context_.ambient(t, start.time), context_.ambient_formula({t, start.time}),
             context_.driven_speed({t, start.time})},
            context_.lattice({t, start.time}, start.slide),
            start.constraint_rate};
  }

  bool has_blown_up(const State& y) const {
    constexpr double most_radii = 100;
    return !(norms_.extent(y) <= most_radii);
  }

  /// Projects y onto the shapes that keep the capsules' volumes, and rigid particles rigid.
  State projected(const State& y) const {
    State result = batch_->blank();
    batch_->run(KeepInvariants{batch_->layout()->places.data(), batch_->materials(),
                               start_.y.data(), y.data(), result.data()});
    return result;
  }

  /// Refuses a step that ends in a state that cannot be right.
  void inspect(double t) const {
    if (!flow)
      throw RunError(
          text("at time ", t, " ", failure_.empty() ? "a shape has blown up" : failure_));
    check_step(context_, batch_->models(), *flow);
  }

  /// The start vector of the power iteration that finds the stiffest mode.
  State start_vector() const {
    std::vector<Vectors> parts;
    for (const CapsuleModel& model : batch_->models())
      parts.push_back(scaled(model.radius, unflatten(start_vector_of_size(model.start.size()))));
    return batch_->stacked(parts);
  }

  /// The size of the perturbation with which the stepper measures the stiffness. Its effect must
  /// exceed the residual of the linear solve. But a large one strains a membrane of constant area
  /// nonlinearly, which hides the stiffest modes.
  double perturbation_size(double tolerance) const {
    const double spectral_radius = start_.memory.spectral_radius;
    double share = 1;
    if (context_.problem.iterates() && spectral_radius > 0) {
      const double rate = before_.newest_norm(batch_->segments_in_radii());
      share = std::min(1.0, context_.communicator().max(rate) / spectral_radius);
    }
    return std::clamp(10 * tolerance * share, 1e-4, 3e-3);
  }

  const Context& context_;
  const std::shared_ptr<const CapsuleBatch>& batch_;
  const StateNorms& norms_;
  const AnyIntegrator& start_;
  const PastSolves& before_;
  std::string failure_;  // why the most recent failed evaluation failed
};

}  // namespace pouflow::detail
