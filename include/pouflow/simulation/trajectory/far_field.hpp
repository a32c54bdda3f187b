#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/simulation/capsule_setup.hpp"
#include "pouflow/simulation/trajectory/state_norms.hpp"
#include "pouflow/solver/flow_solution.hpp"
#include "pouflow/time/stepper.hpp"

namespace pouflow::detail {

/// The flow of other capsules and of walls during one step of a multirate run. It is the stepper's
/// slow term: sampled every few steps, and extrapolated in between.
class FarField {
 public:
  /// Every so many steps, the far field is computed in any case, so that the gaps are known.
  static constexpr int sampling_interval = 32;

  /// `start` is the stepper's state at the step's start. At `landing`, nothing is extrapolated.
  FarField(const Context& context, const StateNorms& norms, const StepperState& start,
           double landing)
      : context_(context), norms_(norms), start_(start), landing_(landing) {}

  /// The far field that an evaluation at time t may reuse; empty if it must compute its own.
  std::optional<State> given_at(double t) const {
    if (start_.slow.covers(t, t - start_.time) && !same_time(t, landing_) &&
        (start_.steps + 1) % sampling_interval != 0)
      return start_.slow.at(t);
    return t == start_.time ? first_ : std::nullopt;
  }

  /// dy/dt for the stepper. Refreshing the far field makes dy/dt discontinuous. So the error
  /// controller gets the extrapolated value, and `sample` adds the jump once the step is accepted.
  State continuous_rates(double t, const FlowSolution& flow) {
    jump_.reset();
    State result = flow.rates(flow.solved.velocities);
    if (!context_.problem.is_multirate || flow.is_extrapolated) return result;
    if (t == start_.time && start_.steps == 0) first_ = flow.interactions;
    const SlowTerm& slow = start_.slow;
    if (t <= start_.time || slow.times.empty() || slow.times[0] >= start_.time) return result;
    const State lag = plus_scaled(slow.at(t), -1, flow.interactions);
    State continuous = flow.rates(plus_scaled(flow.solved.velocities, 1, lag));
    jump_ = plus_scaled(result, -1, continuous);
    return continuous;
  }

  /// Gives the stepper a sample from the flow at the end of an accepted step. It is collective.
  void sample(const CapsuleModels& models, const FlowSolution& flow, double tolerance,
              StepperState& stepper) const {
    if (!context_.problem.is_multirate || flow.is_extrapolated) return;
    // In a suspension the worst capsule keeps changing, so the worst error does not accumulate.
    const auto excess = [&](const State& change) {
      const double worst = norms_.error_norm(change);
      return std::max(worst / 2.5, norms_.typical_error(change) / 0.7) / tolerance;
    };
    stepper.slow.add(stepper.time, flow.interactions, excess);
    if (jump_) {
      add_scaled(stepper.rhs, 1, *jump_);
      const std::vector<double> shares = stepper.slow.sensitivity();
      for (std::size_t k = 0; k < std::min(shares.size(), stepper.nordsieck.size()); ++k)
        add_scaled(stepper.nordsieck[k], shares[k], *jump_);
    }
    if (is_near_contact(models, flow)) stepper.slow = {};
  }

 private:
  /// Close to contact the interactions are stiff, and cannot be extrapolated.
  bool is_near_contact(const CapsuleModels& models, const FlowSolution& flow) const {
    bool is_close = false;
    for (Index i = 0; i < std::ssize(models); ++i) {
      const CapsuleModel& model = models[i];
      const ChartGrids& grids = model.discretization->grids();
      const double film =
          thinnest_film(grids.resolution() / grids.chart_scale(), model.is_rigid()) * model.radius;
      is_close = is_close || flow.gap(i) < 1.1 * std::max(film, model.repulsion_range);
    }
    return context_.communicator().any(is_close);
  }

  const Context& context_;
  const StateNorms& norms_;
  const StepperState& start_;
  double landing_;
  /// The latest true dy/dt minus the extrapolated one that the stepper was given.
  std::optional<State> jump_;
  /// The far field at time 0. It also serves the nearby states with which the stepper probes for
  /// stiffness.
  std::optional<State> first_;
};

}  // namespace pouflow::detail
