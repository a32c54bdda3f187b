#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/simulation/control/readings.hpp"
#include "pouflow/simulation/state/resumption.hpp"
#include "pouflow/simulation/trajectory/trajectory.hpp"

namespace pouflow::detail {

/// Estimates the error in space and time by Richardson extrapolation from a *coarse run*: a copy of
/// the main run with coarser grids and a looser tolerance. The coarse run is built and advanced
/// only when the estimate is asked for. If it fails, a RunError says why.
class ErrorEstimate {
 public:
  /// Keeps all of `saved` except the main run's states.
  ErrorEstimate(const Context& context, SavedState saved)
      : context_(&context), saved_(std::move(saved)) {
    for (CapsuleRecord& record : saved_.capsules) record.main = {};
  }

  bool is_running() const {
    return setup().numerics.estimate_error && saved_.run.coarse_failed == 0;
  }
  void give_up() { saved_.run.coarse_failed = 1; }

  /// The minimum resolution that failed checks have set for each local capsule; zero for none.
  std::vector<int> least_resolutions() const {
    std::vector<int> result;
    for (const CapsuleRecord& record : saved_.capsules)
      result.push_back(static_cast<int>(record.least_resolution));
    return result;
  }

  /// The saved state, in which the caller must fill in the main run, the warnings and the checks.
  SavedState save() const {
    SavedState saved = saved_;
    if (!coarse_run_) return saved;
    saved.run.coarse = coarse_run_->stepper();
    std::vector<CapsuleState> states = coarse_run_->saved();
    for (std::size_t i = 0; i < states.size(); ++i) saved.capsules[i].coarse = std::move(states[i]);
    return saved;
  }

  /// Records the resolution that local capsule i has had until now, before the main run changes it.
  void note_change(Index i, const PastResolution& past) {
    if (is_running()) saved_.capsules[i].past_resolutions.push_back(past);
  }

  /// Takes one step of the coarse run if it lags, and returns whether it did. It is collective.
  bool catch_up(const Trajectory& main) {
    if (!is_running()) return false;
    if (!coarse_run_) {
      coarse_run_.emplace(
          coarse_trajectory(states_in(saved_.capsules, &CapsuleRecord::coarse), saved_.run.coarse));
    }
    if (coarse_run_->time() >= main.time()) return false;
    const std::int64_t most_evaluations = 20 * main.stepper().evaluations + 5000;
    if (coarse_run_->stepper().evaluations > most_evaluations)
      throw RunError(text("at time ", coarse_run_->time(), " its steps have collapsed"));
    flow_.reset();
    follow_resolutions(main);
    // Stay on the main run's method. A stabilised one errs more, and would inflate the estimate.
    if (!main.stepper().has_stabilized()) coarse_run_->defer_stabilization();
    const double before = coarse_run_->time();
    flow_ = coarse_run_->step(main.time());
    if (!flow_ || !coarse_run_->would_find_again(*flow_, before)) flow_.reset();
    return true;
  }

  /// The errors that the local capsules' measures have gathered since the run's origin. The coarse
  /// run must have caught up.
  Errors errors_of_shapes(const Trajectory& main) const {
    Errors errors(main.models().size());
    for_each_capsule(std::ssize(errors), [&](Index i) {
      const CapsuleModel& model = main.models()[i];
      errors[i].of_motion = difference(main.measures(i), coarse_run_->measures(i), model.radius,
                                       setup().capsules[model.number].center) /
                            (rim_gain(model) * excess_gain(model, coarse_run_->models()[i]));
    });
    return errors;
  }

  /// `errors_of_shapes` together with the errors of the velocities, the stresslets and the pressure
  /// drop. `speed` is the unit of velocity. It is collective.
  Errors errors(const Trajectory& main, const FlowSolution& flow, double speed) const {
    Errors result =
        errors_of_readings(main, flow, *coarse_run_, flow_ ? *flow_ : *coarse_run_->flow(), speed);
    const Errors of_shapes = errors_of_shapes(main);
    for (std::size_t i = 0; i < result.size(); ++i) {
      if (!(of_shapes[i].of_motion <= result[i].of_motion))
        result[i].of_motion = of_shapes[i].of_motion;
      // The solves, walls and sums err alike in both runs, so the difference misses their errors.
      // An accuracy keeps those near the step tolerance, which we therefore add.
      if (!setup().adapts(main.models()[i].number)) continue;
      result[i].of_motion = std::hypot(result[i].of_motion, setup().numerics.tolerance);
      result[i].of_stresslet += setup().numerics.tolerance;
    }
    return result;
  }

  /// The spatial errors of the present instant alone, from the flow of the main run's shapes on
  /// coarser grids. This needs no coarse run, and ignores accumulated error. It is collective.
  Errors local_errors(const Trajectory& main, const FlowSolution& flow, double speed) const {
    std::vector<CapsuleState> capsules;
    for (Index i = 0; i < std::ssize(main.models()); ++i) {
      const CapsuleModel& model = main.models()[i];
      const int m = model.discretization->resolution();
      capsules.push_back(resampled({model.number, m, main.state(i)},
                                   coarse_resolution(setup(), model.number, m),
                                   *context_->problem.discretizations));
    }
    const StepperState& now = main.stepper();
    const Trajectory coarse = coarse_trajectory(
        std::move(capsules),
        {.time = now.time, .constraint_rate = now.constraint_rate, .slide = now.slide});
    return errors_of_readings(main, flow, coarse, *coarse.flow(), speed);
  }

  /// Writes the errors into the local capsules' rows. If `own` is null, the estimate is lost.
  void fill_in(std::vector<Diagnostics>& rows, const Errors* own) {
    for (Index i = 0; i < std::ssize(rows); ++i) {
      CapsuleRecord& record = saved_.capsules[i];
      record.latest_error = own != nullptr ? record.inherited_error + (*own)[i].largest() : 1;
      record.largest_error = std::max(record.largest_error, record.latest_error);
      rows[i].spatial_error = record.latest_error;
      rows[i].estimated_error = record.largest_error;
    }
  }

 private:
  const Setup& setup() const { return context_->setup; }

  Trajectory coarse_trajectory(std::vector<CapsuleState> capsules, StepperState stepper) const {
    try {
      return {*context_, std::move(capsules), std::move(stepper), saved_.run.mesh_map,
              std::min(0.1, 5 * setup().numerics.tolerance)};
    } catch (const InputError& error) {
      throw RunError(error.what());
    }
  }

  /// Gives each capsule the coarse resolution that matches the main run's at the coarse run's time.
  void follow_resolutions(const Trajectory& main) {
    std::vector<int> wanted;
    for (Index i = 0; i < std::ssize(saved_.capsules); ++i) {
      std::vector<PastResolution>& past = saved_.capsules[i].past_resolutions;
      std::erase_if(past, [&](const PastResolution& p) { return p.until <= coarse_run_->time(); });
      const int now = main.models()[i].discretization->resolution();
      wanted.push_back(
          stable_coarse_resolution(i, past.empty() ? now : static_cast<int>(past[0].resolution)));
    }
    coarse_run_->change_resolutions(wanted);
  }

  /// The coarse run's resolution for a main resolution m, raised if it cannot resolve the shape.
  int stable_coarse_resolution(Index i, int m) const {
    const CapsuleModel& model = coarse_run_->models()[i];
    int result = coarse_resolution(setup(), model.number, m);
    if (!setup().adapts(model.number)) return result;
    const SchemeParameters& scheme = context_->problem.discretizations->parameters();
    const int present = model.discretization->resolution();
    const Vectors state = coarse_run_->state(i);
    for (; result <= present && result < m - 1; ++result) {
      // Hysteresis: lowering the resolution needs a smaller tail than keeping it.
      const double bearable = (result < present ? 0.5 : 1) * coarse_run_tail * model.radius;
      if (Harmonics::tail(state, scheme.degree(result)) <= bearable) break;
    }
    return result;
  }

  Errors errors_of_readings(const Trajectory& main, const FlowSolution& flow,
                            const Trajectory& coarse, const FlowSolution& coarse_flow,
                            double speed) const {
    const Interruptible changes_nothing;
    const Readings ours(context_->problem, main.models(), flow);
    const Readings theirs(context_->problem, coarse.models(), coarse_flow);
    Errors errors;
    for (Index i = 0; i < std::ssize(main.models()); ++i) {
      const CapsuleModel& model = main.models()[i];
      const CapsuleError apart = ours.difference(theirs, i, model, speed);
      const double gain = excess_gain(model, coarse.models()[i]);
      errors.push_back(
          {apart.of_motion / gain, apart.of_stresslet / gain, apart.of_pressure_drop / gain});
    }
    return errors;
  }

  /// The difference between the two runs, divided by the error of the main run.
  double excess_gain(const CapsuleModel& main, const CapsuleModel& coarse) const {
    const int m = main.discretization->resolution();
    const DiscretizationCache& discretizations = *context_->problem.discretizations;
    // Richardson's factor needs a fixed resolution, so capsules that adapt take a cautious measured
    // one. It grows with m, since a series converges faster than any power.
    if (setup().adapts(main.number)) {
      if (!context_->scheme.is_calibrated) return 1;
      return std::clamp<double>(m - coarse.discretization->resolution(), 1,
                                std::clamp(m / 5.0, 3.0, 6.0));
    }
    const double ratio = static_cast<double>(m) / coarse_resolution(setup(), main.number, m);
    return std::abs(std::pow(ratio, discretizations.observed_order()) - 1);
  }

  /// A further factor for a shape with a rim. Once a grid resolves the rim, the spurious forces
  /// there fall steeply, and the coarse run's shape errs 10 to 20 times as much as the main run's.
  double rim_gain(const CapsuleModel& main) const {
    if (!setup().adapts(main.number) || main.is_rigid() || !context_->scheme.is_calibrated)
      return 1;
    const bool has_rim = setup().least_resolutions[main.number].has_rim;
    constexpr int resolves_rim = 20;  // on `Hemispheres`; calibrated charts are at least as fine
    return has_rim && main.discretization->resolution() >= resolves_rim ? 2 : 1;
  }

  const Context* context_;
  SavedState saved_;
  std::optional<Trajectory> coarse_run_;
  std::unique_ptr<FlowSolution> flow_;  // at the end of the coarse run's last step, if reusable
};

}  // namespace pouflow::detail
