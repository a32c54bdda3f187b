#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/capsule_setup.hpp"
#include "pouflow/simulation/constraint_rate.hpp"
#include "pouflow/simulation/health.hpp"
#include "pouflow/simulation/multirate.hpp"
#include "pouflow/simulation/stacking.hpp"
#include "pouflow/simulation/state/records.hpp"
#include "pouflow/solver/invariants.hpp"
#include "pouflow/solver/kinematics.hpp"

namespace pouflow::detail {

/// The local capsules as one system of differential equations, whose y is all their states.
class Trajectory {
 public:
  /// Every so many steps end in a flow of which nothing is extrapolated, and so know their gaps.
  static constexpr int whole_flow_interval = 32;

  /// The capsules' states must fit the set-up. Making one is collective.
  Trajectory(const Context& context, std::vector<CapsuleState> capsules, StepperState stepper,
             std::int64_t first_format, double tolerance)
      : context_(&context),
        first_format_(first_format),
        tolerance_(tolerance),
        stepper_(std::move(stepper)) {
    context.communicator().collectively<InputError>([&] {
      // On one thread, since a user's shape need not be safe on several.
      for (const CapsuleState& capsule : capsules) {
        interruption_point();
        models_.push_back(model_of(capsule.number, capsule.resolution));
      }
    });
    take_up(std::move(capsules));
  }

  double time() const { return stepper_.time; }
  const StepperState& stepper() const { return stepper_; }
  const CapsuleModels& models() const { return models_; }
  std::vector<Vectors> states() const { return stacking_.split(y_); }
  Vectors state(Index i) const { return stacking_.part(y_, i); }
  double repelled_time(Index i) const { return repelled_times_[i]; }
  Lattice lattice() const { return context_->problem.domain->lattice(stepper_.slide); }
  FlowField ambient() const { return context_->ambient(time(), time()); }

  std::vector<int> resolutions() const {
    std::vector<int> result;
    for (const CapsuleModel& model : models_) result.push_back(model.discretization->resolution());
    return result;
  }

  Measures measures(Index i) const {
    return measure(models_[i].discretization->fine_samples(stacking_.part(y_, i)));
  }

  CapsuleState saved(Index i) const {
    CapsuleState result{models_[i].number,
                        models_[i].discretization->resolution(),
                        stacking_.part(y_, i),
                        stacking_.part(stepper_.rhs, i),
                        stacking_.part(stepper_.stiff_mode, i),
                        histories_[i],
                        repelled_times_[i]};
    for (const State& term : stepper_.trend) result.trend.push_back(stacking_.part(term, i));
    if (stepper_.defect.size() > 0) result.defect = stacking_.part(stepper_.defect, i);
    for (const State& sample : stepper_.slow.samples)
      result.interactions.push_back(stacking_.part(sample, i));
    return result;
  }

  /// Takes one for each local capsule, and returns whether any rank has had a change. The stepper
  /// goes on with its step and its trend. It is collective.
  bool change_resolutions(const std::vector<int>& resolutions) {
    std::vector<std::pair<Index, CapsuleModel>> changed;
    int highest_before = 0, highest = 0;
    communicator().collectively<RunError>([&] {
      for (Index i = 0; i < std::ssize(models_); ++i) {
        const int present = models_[i].discretization->resolution();
        highest_before = std::max(highest_before, present);
        highest = std::max(highest, resolutions[i]);
        if (resolutions[i] == present) continue;
        try {
          changed.emplace_back(i, model_of(models_[i].number, resolutions[i]));
        } catch (const InputError& error) {
          throw RunError(text("at time ", time(), " a resolution cannot change: ", error.what()));
        }
      }
    });
    if (!communicator().any(!changed.empty())) return false;
    const double stiffest_before = communicator().max(highest_before);
    std::vector<CapsuleState> capsules(models_.size());
    for (Index i = 0; i < std::ssize(models_); ++i) capsules[i] = saved(i);
    for (auto& [i, model] : changed) {
      carry_over(capsules[i], *models_[i].discretization, *model.discretization);
      models_[i] = std::move(model);
    }
    take_up(std::move(capsules));
    // A constraint gives many modes its own rate, and among them a power iteration is slow to find
    // the new modes of bending, whose rates grow like the cube of the resolution.
    const double rise = std::max(1.0, communicator().max(highest) / stiffest_before);
    stepper_.spectral_radius *= least_rate_ > 0 ? std::pow(rise, 3) : rise;
    if (least_rate_ > 0 && rise > 1) stepper_.stiff_mode = zeros<1>(y_.size());
    if (stepper_.step == 0) return true;
    if (const auto flow = renew_rhs(); !flow) {
      restart();
    } else if (least_rate_ > 0) {
      // A finer grid sees errors of the area that the coarser one could not. They decay at the
      // constraints' rate, and a stepper with a longer memory than that would ring.
      stepper_.inherited_lag = constraint_lag(*flow, communicator());
      if (stepper_.inherited_lag > allowed_lag(tolerance_))
        stepper_.step = std::min(stepper_.step, 0.3 / stepper_.constraint_rate);
    }
    return true;
  }

  /// The flow now. Asking for it does not change the steps to come.
  std::unique_ptr<FlowSolution> flow() const {
    const Interruptible on_copies;
    std::vector<SolutionHistory> histories = histories_;
    return std::make_unique<FlowSolution>(
        solve_flow(context_->problem, models_, states(), conditions(time()), histories));
  }

  /// Whether the flow at the end of the last step can stand for `flow()`. On one rank it must be
  /// the same to the last bit, so that the output of a resumed run is.
  bool would_find_again(const FlowSolution& flow, double step_start) const {
    const bool would_differ = context_->problem.iterates() || flow.is_extrapolated;
    return !(would_differ && communicator().size() == 1) && !context_->jumps({time(), step_start});
  }

  /// Starts the stepper afresh if its stored right-hand side is not that of this set-up.
  void check_stored_rhs() {
    if (stepper_.step == 0) return;
    Trial trial{histories_};
    const double change = stacking_.norm(plus_scaled(rhs_after_change(trial), -1, stepper_.rhs));
    if (!(change * stepper_.step < 10 * tolerance_ + 1e-5)) restart();
  }

  void defer_stabilization() { stepper_.defer_stabilization(); }

  /// One step that does not pass `end`. Returns the flow at its end, or null if `end` was within
  /// rounding of now. If this throws, nothing has changed.
  std::unique_ptr<FlowSolution> step(double end) {
    Trial trial{histories_};
    Undo undo{y_, stepper_, repelled_times_};
    try {
      return step(end, trial, undo);
    } catch (...) {
      y_ = std::move(undo.y);
      stepper_ = std::move(undo.stepper);
      repelled_times_ = std::move(undo.repelled_times);
      if (undo.histories) histories_ = std::move(*undo.histories);
      throw;
    }
  }

 private:
  /// What the evaluations within a step leave behind. The last one is at the step's end.
  struct Trial {
    std::vector<SolutionHistory> histories;
    /// Of the latest evaluation; null if that failed.
    std::unique_ptr<FlowSolution> flow = {};
    /// Of the latest one that failed.
    std::string failure = {};
    std::int64_t iterations = 0;
    /// A time at which no part of the flow may be extrapolated.
    double landing = NAN;
    /// What the latest one has kept from the stepper: the error of the extrapolated interactions.
    std::optional<State> jump = {};
    /// Those at the start of a run. They also serve the nearby states with
    /// which the stepper probes for stiffness.
    std::optional<std::vector<Vectors>> first_interactions = {};
  };

  /// What a step has replaced.
  struct Undo {
    State y;
    StepperState stepper;
    std::vector<double> repelled_times;
    std::optional<std::vector<SolutionHistory>> histories = {};
  };

  const Communicator& communicator() const { return context_->communicator(); }

  std::unique_ptr<FlowSolution> step(double end, Trial& trial, Undo& undo) {
    const double before = time();
    if (is_before(before, end)) {
      trial.landing = std::min(end, context_->next_corner(before));
      advance_without_lag(trial.landing, trial, undo);
      stepper_.slide = trial.flow->capsules.lattice().slide();
      sample_interactions(*context_, models_, stacking_, *trial.flow, trial.jump, tolerance_,
                          stepper_);
      undo.histories = std::exchange(histories_, std::move(trial.histories));
      stepper_.iterations += trial.iterations;
      for (std::size_t i = 0; i < models_.size(); ++i) {
        if (trial.flow->contacts[i].repels()) repelled_times_[i] += time() - before;
      }
    } else {
      stepper_.time = std::max(before, end);
    }
    std::unique_ptr<FlowSolution> flow = std::move(trial.flow);
    if (context_->jumps({time(), before})) {
      restart();
    } else if (flow && least_rate_ > 0) {
      stepper_.inherited_lag *= std::exp(-stepper_.constraint_rate * (time() - before) / 2);
      adapt_constraint_rate(flow);
    }
    return flow;
  }

  CapsuleModel model_of(Index number, std::int64_t resolution) const {
    return for_capsule(number, [&] {
      return make_capsule_model(context_->setup, number,
                                context_->problem.discretizations->at(resolution), first_format_);
    });
  }

  /// Joins the capsules' parts into the vectors of the stepper. It is collective.
  void take_up(std::vector<CapsuleState> capsules) {
    histories_.clear();
    repelled_times_.clear();
    stacking_ = Stacking(*context_, models_);
    double most_terms = 0;
    for (std::size_t i = 0; i < capsules.size(); ++i) {
      CapsuleState& capsule = capsules[i];
      if (capsule.state.rows() == 0) capsule.state = models_[i].start;
      histories_.push_back(std::move(capsule.history));
      repelled_times_.push_back(capsule.repelled_time);
      most_terms = std::max(most_terms, static_cast<double>(capsule.trend.size()));
    }
    // A rank without capsules must step as the others do.
    const auto terms = static_cast<std::size_t>(communicator().max(most_terms));
    SlowTerm& slow = stepper_.slow;
    if (!context_->problem.is_multirate) slow = {};
    for (CapsuleState& capsule : capsules) {
      capsule.trend.resize(terms);
      capsule.interactions.resize(slow.times.size());
    }
    const auto joined = [&](const auto& field_of) {
      return flattened(stacked(capsules, [&](const CapsuleState& capsule) {
        const Vectors& field = std::invoke(field_of, capsule);
        return field.rows() > 0 ? field : zeros(capsule.state.rows());
      }));
    };
    y_ = joined(&CapsuleState::state);
    stepper_.rhs = joined(&CapsuleState::rhs);
    stepper_.stiff_mode = joined(&CapsuleState::stiff_mode);
    stepper_.forget_trend();
    for (std::size_t k = 0; k < terms; ++k)
      stepper_.trend.push_back(joined([k](const CapsuleState& c) { return c.trend[k]; }));
    if (terms > 0) stepper_.defect = joined(&CapsuleState::defect);
    slow.samples.clear();
    for (std::size_t k = 0; k < slow.times.size(); ++k)
      slow.samples.push_back(joined([k](const CapsuleState& c) { return c.interactions[k]; }));
    least_rate_ = least_constraint_rate(models_, communicator());
    stepper_.constraint_rate = std::max(stepper_.constraint_rate, least_rate_);
  }

  static void carry_over(CapsuleState& capsule, const Discretization& from,
                         const Discretization& to) {
    for (Vectors* field : {&capsule.state, &capsule.rhs, &capsule.stiff_mode, &capsule.defect}) {
      if (field->rows() > 0) *field = to.carried(*field, from);
    }
    for (Vectors& term : capsule.trend) term = to.carried(term, from);
    for (Vectors& sample : capsule.interactions) sample = to.carried(sample, from);
    capsule.history = {};
  }

  /// If this is cut short, the stepper must not go on with its old right-hand side.
  State rhs_after_change(Trial& trial) {
    try {
      return rhs(time(), y_, trial);
    } catch (...) {
      restart();
      throw;
    }
  }

  /// After a change of the equations. Returns the flow, or null if there is none.
  std::unique_ptr<FlowSolution> renew_rhs() {
    Trial trial{histories_};
    State changed = rhs_after_change(trial);
    ++stepper_.evaluations;
    if (!trial.flow) return nullptr;
    if (!stepper_.trend.empty())
      add_scaled(stepper_.trend[0], 1, plus_scaled(changed, -1, stepper_.rhs));
    stepper_.rhs = std::move(changed);
    stepper_.iterations += trial.iterations;
    histories_ = std::move(trial.histories);
    return std::move(trial.flow);
  }

  /// At a time within the step that begins now.
  Conditions conditions(double t) const {
    return {{t, time()},
            context_->ambient(t, time()),
            context_->lattice({t, time()}, stepper_.slide),
            stepper_.constraint_rate};
  }

  double wanted_rate(double rate, const FlowSolution& flow) const {
    return next_constraint_rate(rate, least_rate_, constraint_lag(flow, communicator()),
                                stepper_.inherited_lag, tolerance_);
  }

  /// Takes a step again if the areas have lagged far behind their tensions, as they do when a flow
  /// sets in. The step's own estimate does not see that error.
  void advance_without_lag(double end, Trial& trial, const Undo& start) {
    if (least_rate_ == 0) return advance(end, trial);
    for (advance(end, trial);; advance(end, trial)) {
      const double rate = wanted_rate(stepper_.constraint_rate, *trial.flow);
      if (rate < 4 * stepper_.constraint_rate) return;
      const StepperState refused = std::exchange(stepper_, start.stepper);
      stepper_.rejections = refused.rejections + 1;
      stepper_.evaluations = refused.evaluations;
      stepper_.constraint_rate = rate;
      stepper_.expect_stiffness(rate);
      y_ = start.y;
      restart();
    }
  }

  /// A new rate changes the right-hand side, and with it the flow at the end of the last step.
  void adapt_constraint_rate(std::unique_ptr<FlowSolution>& flow) {
    const double before = stepper_.constraint_rate;
    const double rate = wanted_rate(before, *flow);
    if (rate == before) return;
    stepper_.constraint_rate = rate;
    if (auto renewed = renew_rhs()) {
      if (stepper_.spectral_radius < 1.5 * before)
        stepper_.spectral_radius *= std::min(1.0, rate / before);
      stepper_.expect_stiffness(rate);
      stepper_.inherited_lag =
          std::max(constraint_lag(*flow, communicator()), allowed_lag(tolerance_));
      flow = std::move(renewed);
    } else {
      stepper_.constraint_rate = before;
    }
  }

  void restart() {
    stepper_.step = stepper_.longest_step = 0;
    stepper_.slow = {};
  }

  void advance(double end, Trial& trial) {
    const OdeSystem system{[&](double t, const State& y) { return rhs(t, projected(y), trial); },
                           [&](const State& change) { return stacking_.norm(change); },
                           [&](double t, const State&) { inspect(t, trial); },
                           [&] { return rough(); },
                           nudge(),
                           [&](const State& change) { return stacking_.error_norm(change); }};
    State y = y_;
    try {
      Controller(context_->stepper, tolerance_).step(system, y, stepper_, end);
    } catch (const Stalled& error) {
      throw RunError(text("the run ", error.what(), ". ", cause_of_stall(trial)));
    }
    // The step has ended in the projection of y, on which its last flow was found.
    std::vector<Vectors> states;
    for (const SurfaceState& surface : trial.flow->capsules.local())
      states.push_back(surface.state);
    y_ = flattened(stacked(states, std::identity{}));
  }

  /// The change of the shapes with which the stepper probes for stiffness. Its effect must stand
  /// out from the residual of the linear solve. But a larger one strains a membrane of constant
  /// area so much that the answer is not linear, and hides the stiffest modes.
  double nudge() const {
    double share = 1;
    if (context_->problem.iterates() && stepper_.spectral_radius > 0) {
      double rate = 0;
      for (Index i = 0; i < std::ssize(models_); ++i) {
        if (histories_[i].right_hand_sides.empty()) continue;
        rate = std::max(rate, stacking_.size(i, histories_[i].right_hand_sides.front()));
      }
      share = std::min(1.0, communicator().max(rate) / stepper_.spectral_radius);
    }
    return std::clamp(10 * tolerance_ * share, 1e-4, 3e-3);
  }

  State rough() const {
    return flattened(stacked(models_, [](const CapsuleModel& model) {
      return scaled(model.radius, unflatten(rough_vector(model.start.size())));
    }));
  }

  State projected(const State& y) const {
    std::vector<Vectors> states = stacking_.split(y);
    for_each_capsule(std::ssize(states), [&](Index i) {
      states[i] = with_invariants(models_[i], state(i), std::move(states[i]));
    });
    return flattened(stacked(states, std::identity{}));
  }

  // A stage that cannot be evaluated gives NaN, so that the step is tried again, shorter.
  State rhs(double t, const State& y, Trial& trial) const {
    const Interruptible only_a_trial;
    std::vector<Vectors> states = stacking_.split(y);
    bool blown_up = !all_finite(y);
    for (Index i = 0; i < std::ssize(states); ++i)
      blown_up =
          blown_up || stacking_.size(i, models_[i].discretization->without_mean(states[i])) > 100;
    trial.flow.reset();
    trial.jump.reset();
    try {
      if (communicator().any(blown_up)) return filled<1>(y.size(), NAN);
      Conditions now = conditions(t);
      if (stepper_.slow.covers(t, t - time()) && !same_time(t, trial.landing) &&
          (stepper_.steps + 1) % whole_flow_interval != 0)
        now.interactions = stacking_.split(stepper_.slow.at(t));
      if (t == time() && !now.interactions) now.interactions = trial.first_interactions;
      trial.flow = std::make_unique<FlowSolution>(
          solve_flow(context_->problem, models_, states, now, trial.histories));
    } catch (const FlowFailure& failure) {
      trial.failure = failure.what();
      return filled<1>(y.size(), NAN);
    }
    const FlowSolution& flow = *trial.flow;
    trial.iterations += flow.solved.iterations;
    if (t == time() && context_->problem.is_multirate && !flow.is_extrapolated &&
        stepper_.steps == 0)
      trial.first_interactions = flow.interactions;
    State result = rates(flow, nullptr);
    // A new sample makes the extrapolation jump, which is no error of the step. So the stepper gets
    // the old one, and its trend is moved afterwards.
    const SlowTerm& slow = stepper_.slow;
    if (!flow.is_extrapolated && t > time() && !slow.times.empty() && slow.times[0] < time()) {
      const State extrapolated = slow.at(t);
      State smooth = rates(flow, &extrapolated);
      trial.jump = plus_scaled(std::move(result), -1, smooth);
      return smooth;
    }
    return result;
  }

  /// With other interactions than those of the flow, if they are given.
  State rates(const FlowSolution& flow, const State* interactions) const {
    std::vector<Vectors> parts(models_.size());
    for_each_capsule(std::ssize(parts), [&](Index i) {
      Vectors velocity = flow.velocity(i);
      if (interactions != nullptr)
        add_scaled(velocity, 1,
                   plus_scaled(stacking_.part(*interactions, i), -1, flow.interactions[i]));
      parts[i] =
          rate_of_change(models_[i], flow.capsules[i], std::move(velocity), flow.contacts[i]);
    });
    return flattened(stacked(parts, std::identity{}));
  }

  /// Refuses a step that ends in a state that cannot be right.
  void inspect(double t, const Trial& trial) const {
    if (!trial.flow) {
      throw RunError(
          text("at time ", t, " ", trial.failure.empty() ? "a shape has blown up" : trial.failure));
    }
    check_step(*context_, models_, *trial.flow);
  }

  static std::string cause_of_stall(const Trial& trial) {
    if (!trial.failure.empty()) return "The cause is that " + trial.failure;
    return "The likely cause is a flow or a law that is singular, a collapsing shape, or a "
           "tolerance below the noise of the sums";
  }

  const Context* context_;
  std::int64_t first_format_;
  double tolerance_;
  CapsuleModels models_;
  std::vector<SolutionHistory> histories_;
  std::vector<double> repelled_times_;
  Stacking stacking_;
  double least_rate_ = 0;  // of the constraints
  State y_;
  StepperState stepper_;
};

}  // namespace pouflow::detail
