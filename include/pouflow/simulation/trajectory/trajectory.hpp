#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/simulation/trajectory/capsule_parts.hpp"
#include "pouflow/simulation/trajectory/constraint_rate.hpp"
#include "pouflow/simulation/trajectory/equations.hpp"

namespace pouflow::detail {

/// Advances the local capsules in time. It joins their equations to an integrator of their states.
class Trajectory {
 public:
  /// The capsules' states must fit the set-up. The constructor is collective.
  Trajectory(const Context& context, std::vector<CapsuleState> capsules, StepperState stepper,
             MeshMap mesh_map, double tolerance)
      : context_(&context),
        mesh_map_(mesh_map),
        tolerance_(tolerance),
        integrator_(context.stepper, tolerance, std::move(stepper)) {
    CapsuleModels first;
    context.communicator().collectively<InputError>([&] {
      // On one thread, since a user's shape need not be safe on several.
      for (const CapsuleState& capsule : capsules) {
        interruption_point();
        first.push_back(model_of(capsule.number, capsule.resolution));
      }
    });
    take_up(std::move(first), std::move(capsules));
  }

  double time() const { return stepper().time; }
  const StepperState& stepper() const { return integrator_.memory; }
  const CapsuleModels& models() const { return batch_->models(); }
  std::vector<Vectors> states() const { return batch_->split(integrator_.y); }
  Vectors state(Index i) const { return batch_->layout()->part(integrator_.y.array(), i); }
  double repelled_time(Index i) const { return repelled_times_[i]; }
  Lattice lattice() const { return context_->problem.domain->lattice(stepper().slide); }
  FlowField ambient() const { return context_->ambient(time(), time()); }

  std::vector<int> resolutions() const {
    std::vector<int> result;
    for (const CapsuleModel& model : models()) result.push_back(model.discretization->resolution());
    return result;
  }

  Measures measures(Index i) const {
    return measure(models()[i].discretization->fine_samples(state(i)));
  }

  /// All that is saved of each local capsule.
  std::vector<CapsuleState> saved() const {
    std::vector<SolutionHistory> histories = past_.records();
    std::vector<CapsuleState> capsules(models().size());
    for (Index i = 0; i < std::ssize(models()); ++i) {
      capsules[i] = {.number = models()[i].number,
                     .resolution = models()[i].discretization->resolution(),
                     .history = std::move(histories[i]),
                     .repelled_time = repelled_times_[i]};
    }
    copy_parts(integrator_, *batch_, capsules);
    return capsules;
  }

  /// Gives each local capsule its item of `resolutions`, and returns whether any changed on any
  /// rank. The stepper keeps its step size and its Nordsieck array. It is collective.
  bool change_resolutions(const std::vector<int>& resolutions) {
    std::vector<std::pair<Index, CapsuleModel>> changed;
    int highest_before = 0, highest = 0;
    communicator().collectively<RunError>([&] {
      for (Index i = 0; i < std::ssize(models()); ++i) {
        const int present = models()[i].discretization->resolution();
        highest_before = std::max(highest_before, present);
        highest = std::max(highest, resolutions[i]);
        if (resolutions[i] == present) continue;
        try {
          changed.emplace_back(i, model_of(models()[i].number, resolutions[i]));
        } catch (const InputError& error) {
          throw RunError(text("at time ", time(), " a resolution cannot change: ", error.what()));
        }
      }
    });
    if (!communicator().any(!changed.empty())) return false;
    const double stiffest_before = communicator().max(highest_before);
    std::vector<CapsuleState> capsules = saved();
    CapsuleModels next = models();
    for (auto& [i, model] : changed) {
      carry_over(capsules[i], *models()[i].discretization, *model.discretization);
      next[i] = std::move(model);
    }
    take_up(std::move(next), std::move(capsules));
    // Rescale the spectral radius. An area constraint gives many modes the rate omega, among which
    // the power iteration is slow to find the new bending modes, whose rates grow like m^3.
    const double rise = std::max(1.0, communicator().max(highest) / stiffest_before);
    StepperState& memory = integrator_.memory;
    memory.spectral_radius *= constraints_.applies() ? std::pow(rise, 3) : rise;
    if (constraints_.applies() && rise > 1) memory.stiff_mode = integrator_.y.zeros();
    if (memory.step == 0) return true;
    if (const auto flow = renew_rhs(); !flow) {
      restart();
    } else if (constraints_.applies()) {
      constraints_.after_new_grids(*flow, memory);
    }
    return true;
  }

  /// Evaluates the present flow. This does not affect later steps.
  std::unique_ptr<FlowSolution> flow() const {
    const Interruptible on_copies;
    return std::make_unique<FlowSolution>(equations().flow_at_start());
  }

  /// Whether the flow at the end of the last step can replace `flow()`. On one rank the two must
  /// agree bit for bit, so that a resumed run writes the same output.
  bool would_find_again(const FlowSolution& flow, double step_start) const {
    const bool would_differ = context_->problem.iterates() || flow.is_extrapolated;
    return !(would_differ && communicator().size() == 1) && !context_->jumps({time(), step_start});
  }

  /// Restarts the stepper if its stored dy/dt does not match this set-up's.
  void check_stored_rhs() {
    if (stepper().step == 0) return;
    MotionEquations now = equations();
    const double change = norms_.norm(plus_scaled(rhs_after_change(now), -1, stepper().rhs));
    if (!(change * stepper().step < 10 * tolerance_ + 1e-5)) restart();
  }

  void defer_stabilization() { integrator_.memory.defer_stabilization(); }

  /// One step that does not pass `end`. Returns the flow at its end, or null if `end` was within
  /// rounding of now. If this throws, nothing has changed.
  std::unique_ptr<FlowSolution> step(double end) {
    Undo undo{integrator_, repelled_times_, past_};
    try {
      return step(end, undo);
    } catch (...) {
      integrator_ = std::move(undo.integrator);
      repelled_times_ = std::move(undo.repelled_times);
      past_ = std::move(undo.past);
      throw;
    }
  }

 private:
  /// The values from before a step, to restore if it throws.
  struct Undo {
    AnyIntegrator integrator;
    std::vector<double> repelled_times;
    PastSolves past;
  };

  const Communicator& communicator() const { return context_->communicator(); }

  MotionEquations equations(double landing = NAN) const {
    return {*context_, batch_, norms_, integrator_, past_, landing};
  }

  std::unique_ptr<FlowSolution> step(double end, Undo& undo) {
    StepperState& memory = integrator_.memory;
    const double before = time();
    const double landing = std::min(end, context_->next_corner(before));
    MotionEquations motion = equations(landing);
    if (integrate(motion, landing)) {
      while (has_lagged(*motion.flow, undo.integrator)) integrate(motion, landing);
      memory.slide = motion.flow->capsules.lattice().slide();
      motion.far_field.sample(models(), *motion.flow, tolerance_, memory);
      past_ = motion.past;
      memory.iterations += motion.iterations;
      for (Index i = 0; i < batch_->size(); ++i) {
        if (motion.flow->report(i).repels) repelled_times_[i] += time() - before;
      }
    }
    std::unique_ptr<FlowSolution> flow = std::move(motion.flow);
    if (context_->jumps({time(), before})) {
      restart();
    } else if (flow && constraints_.applies()) {
      memory.inherited_lag *= std::exp(-memory.constraint_rate * (time() - before) / 2);
      adapt_constraint_rate(flow);
    }
    return flow;
  }

  /// Returns whether the integrator took a step.
  bool integrate(MotionEquations& motion, double end) {
    try {
      if (!integrator_.step(motion.system(tolerance_), end)) return false;
    } catch (const Stalled& error) {
      throw RunError(text("the run ", error.what(), ". ", motion.cause_of_stall()));
    }
    integrator_.y = motion.flow->shapes;  // which are projected
    return true;
  }

  /// Whether the areas lagged far behind their tensions in the last step, as when a flow sets in.
  /// The step's error estimate misses that. If so, this returns to `start` with a higher rate.
  bool has_lagged(const FlowSolution& flow, const AnyIntegrator& start) {
    if (!constraints_.applies()) return false;
    const double rate = constraints_.next(flow, stepper());
    if (rate < 4 * stepper().constraint_rate) return false;
    const StepperState refused = std::exchange(integrator_, start).memory;
    StepperState& memory = integrator_.memory;
    memory.rejections = refused.rejections + 1;
    memory.evaluations = refused.evaluations;
    memory.constraint_rate = rate;
    memory.expect_stiffness(rate);
    restart();
    return true;
  }

  /// Adapts the constraints' rate. A new rate changes dy/dt, so `flow` is then evaluated again.
  void adapt_constraint_rate(std::unique_ptr<FlowSolution>& flow) {
    StepperState& memory = integrator_.memory;
    const double before = memory.constraint_rate;
    memory.constraint_rate = constraints_.next(*flow, memory);
    if (memory.constraint_rate == before) return;
    if (auto renewed = renew_rhs()) {
      constraints_.after_change(before, *flow, memory);
      flow = std::move(renewed);
    } else {
      memory.constraint_rate = before;
    }
  }

  CapsuleModel model_of(Index number, std::int64_t resolution) const {
    return for_capsule(number, [&] {
      return make_capsule_model(context_->setup, number,
                                context_->problem.discretizations->at(resolution), mesh_map_);
    });
  }

  /// Loads the models and their states into the executor. If that fails, as it does when a device
  /// is full, nothing has changed. It is collective.
  void take_up(CapsuleModels given, std::vector<CapsuleState> capsules) {
    std::vector<SolutionHistory> histories;
    std::vector<double> repelled_times;
    for (std::size_t i = 0; i < capsules.size(); ++i) {
      CapsuleState& capsule = capsules[i];
      if (capsule.state.rows() == 0) capsule.state = given[i].start;
      histories.push_back(std::move(capsule.history));
      repelled_times.push_back(capsule.repelled_time);
    }
    const Executor& executor = context_->problem.executor;
    auto batch = std::make_shared<const CapsuleBatch>(executor, std::move(given), communicator());
    StateNorms norms(*context_, batch);
    PastSolves past(executor, batch->unknowns(), histories);
    AnyIntegrator integrator = integrator_;
    join_parts(std::move(capsules), *context_, integrator);

    batch_ = std::move(batch);
    norms_ = std::move(norms);
    past_ = std::move(past);
    integrator_ = std::move(integrator);
    repelled_times_ = std::move(repelled_times);
    constraints_ = ConstraintRate(models(), communicator(), tolerance_);
    integrator_.memory.constraint_rate = std::max(stepper().constraint_rate, constraints_.least());
  }

  /// Evaluates dy/dt. If that throws, the stepper restarts, since its stored dy/dt may be stale.
  State rhs_after_change(MotionEquations& now) {
    try {
      return now.rhs(time(), integrator_.y);
    } catch (...) {
      restart();
      throw;
    }
  }

  /// Updates the stored dy/dt after the equations change. Returns the flow, or null on failure.
  std::unique_ptr<FlowSolution> renew_rhs() {
    StepperState& memory = integrator_.memory;
    MotionEquations now = equations();
    State changed = rhs_after_change(now);
    ++memory.evaluations;
    if (!now.flow) return nullptr;
    if (!memory.nordsieck.empty())
      add_scaled(memory.nordsieck[0], 1, plus_scaled(changed, -1, memory.rhs));
    memory.rhs = std::move(changed);
    memory.iterations += now.iterations;
    past_ = now.past;
    return std::move(now.flow);
  }

  void restart() {
    integrator_.memory.step = integrator_.memory.longest_step = 0;
    integrator_.memory.slow = {};
  }

  const Context* context_;
  MeshMap mesh_map_;
  double tolerance_;
  AnyIntegrator integrator_;
  std::shared_ptr<const CapsuleBatch> batch_;
  PastSolves past_;
  std::vector<double> repelled_times_;
  StateNorms norms_;
  ConstraintRate constraints_;
};

}  // namespace pouflow::detail
