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
#include "pouflow/solver/invariants.hpp"
#include "pouflow/solver/kinematics.hpp"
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
  MotionEquations(const Context& context, const CapsuleModels& models, const Stacking& stacking,
                  const AnyIntegrator& start, const PastSolves& before, double landing = NAN)
      : past(before),
        far_field(context, stacking, start.memory, landing),
        context_(context),
        models_(models),
        stacking_(stacking),
        start_(start),
        before_(before) {}

  OdeSystem system(double tolerance) {
    return {[this](double t, const State& y) { return rhs(t, projected(y)); },
            [this](const State& change) { return stacking_.norm(change); },
            [this](double t, const State&) { inspect(t); },
            [this] { return start_vector(); },
            perturbation_size(tolerance),
            [this](const State& change) { return stacking_.error_norm(change); }};
  }

  /// A stage that cannot be evaluated gives NaN, so that the step is tried again, shorter.
  State rhs(double t, const State& y) {
    const Interruptible only_a_trial;
    const std::vector<Vectors> states = stacking_.split(y);
    flow.reset();
    try {
      if (context_.communicator().any(!all_finite(y) || has_blown_up(states)))
        return filled<1>(y.size(), NAN);
      Conditions now = conditions(t);
      now.interactions = far_field.given_at(t);
      flow =
          std::make_unique<FlowSolution>(solve_flow(context_.problem, models_, states, now, past));
    } catch (const FlowFailure& failure) {
      failure_ = failure.what();
      return filled<1>(y.size(), NAN);
    }
    iterations += flow->solved.iterations;
    return far_field.continuous_rates(t, *flow, [&](const State* other) { return rates(other); });
  }

  /// The flow at the step's start, with nothing extrapolated.
  FlowSolution flow_at_start() {
    return solve_flow(context_.problem, models_, stacking_.split(start_.y),
                      conditions(start_.memory.time), past);
  }

  /// The shapes of the latest evaluation, which are the integrator's y after `projected`.
  State latest_state() const {
    std::vector<Vectors> states;
    for (const SurfaceState& surface : flow->capsules.local()) states.push_back(surface.state);
    return flattened(stacked(states, std::identity{}));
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
            context_.ambient(t, start.time),
            context_.lattice({t, start.time}, start.slide),
            start.constraint_rate};
  }

  bool has_blown_up(const std::vector<Vectors>& states) const {
    constexpr double most_radii = 100;
    for (Index i = 0; i < std::ssize(states); ++i) {
      if (stacking_.size(i, models_[i].discretization->without_mean(states[i])) > most_radii)
        return true;
    }
    return false;
  }

  /// Projects y onto the shapes that keep the capsules' volumes, and rigid particles rigid.
  State projected(const State& y) const {
    std::vector<Vectors> states = stacking_.split(y);
    for_each_capsule(std::ssize(states), [&](Index i) {
      states[i] = with_invariants(models_[i], stacking_.part(start_.y, i), std::move(states[i]));
    });
    return flattened(stacked(states, std::identity{}));
  }

  /// dy/dt from the latest flow. If `other_far_field` is given, it replaces that flow's far field.
  State rates(const State* other_far_field) const {
    std::vector<Vectors> parts(models_.size());
    for_each_capsule(std::ssize(parts), [&](Index i) {
      Vectors velocity = flow->velocity(i);
      if (other_far_field != nullptr)
        add_scaled(velocity, 1,
                   plus_scaled(stacking_.part(*other_far_field, i), -1, flow->interactions[i]));
      parts[i] =
          rate_of_change(models_[i], flow->capsules[i], std::move(velocity), flow->contacts[i]);
    });
    return flattened(stacked(parts, std::identity{}));
  }

  /// Refuses a step that ends in a state that cannot be right.
  void inspect(double t) const {
    if (!flow)
      throw RunError(
          text("at time ", t, " ", failure_.empty() ? "a shape has blown up" : failure_));
    check_step(context_, models_, *flow);
  }

  /// The start vector of the power iteration that finds the stiffest mode.
  State start_vector() const {
    return flattened(stacked(models_, [](const CapsuleModel& model) {
      return scaled(model.radius, unflatten(start_vector_of_size(model.start.size())));
    }));
  }

  /// The size of the perturbation with which the stepper measures the stiffness. Its effect must
  /// exceed the residual of the linear solve. But a large one strains a membrane of constant area
  /// nonlinearly, which hides the stiffest modes.
  double perturbation_size(double tolerance) const {
    const double spectral_radius = start_.memory.spectral_radius;
    double share = 1;
    if (context_.problem.iterates() && spectral_radius > 0) {
      double rate = 0;
      const Scalars norms = before_.newest_norms();
      for (Index i = 0; i < norms.size(); ++i) rate = std::max(rate, norms[i] / stacking_.unit(i));
      share = std::min(1.0, context_.communicator().max(rate) / spectral_radius);
    }
    return std::clamp(10 * tolerance * share, 1e-4, 3e-3);
  }

  const Context& context_;
  const CapsuleModels& models_;
  const Stacking& stacking_;
  const AnyIntegrator& start_;
  const PastSolves& before_;
  std::string failure_;  // why the most recent failed evaluation failed
};

}  // namespace pouflow::detail
