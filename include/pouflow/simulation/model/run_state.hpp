#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/control/error_estimate.hpp"
#include "pouflow/simulation/make_context.hpp"
#include "pouflow/simulation/warnings.hpp"

namespace pouflow::detail {

/// A run at its present time: its numerics, the main and the coarse run, and the cached flow. All
/// of these are replaced together when the run adopts a saved state.
class RunState {
 public:
  explicit RunState(Context first) : context(std::move(first)) {}

  // The trajectories point to the context.
  RunState(const RunState&) = delete;
  RunState& operator=(const RunState&) = delete;

  Context context;
  std::optional<Trajectory> main;
  std::optional<ErrorEstimate> estimate;
  Warnings warnings;
  CheckRecord checks;

  double time() const { return main->time(); }
  const DiscretizationCache& discretizations() const { return *context.problem.discretizations; }

  /// The index of a capsule among those of this rank.
  Index place_of(Index capsule) const {
    const CapsuleModels& models = main->models();
    const auto found = std::partition_point(
        models.begin(), models.end(), [&](const CapsuleModel& m) { return m.number < capsule; });
    require(found != models.end() && found->number == capsule, "there is no capsule ", capsule,
            context.communicator().size() > 1 ? " on this rank" : "");
    return found - models.begin();
  }

  SavedState save() const {
    SavedState saved = estimate->save();
    saved.run.warned = warnings.kinds;
    saved.run.warnings = warnings.messages;
    saved.run.checks = checks;
    saved.run.main = main->stepper();
    std::vector<CapsuleState> states = main->saved();
    for (std::size_t i = 0; i < states.size(); ++i) saved.capsules[i].main = std::move(states[i]);
    return saved;
  }

  Trajectory main_trajectory(const SavedState& saved) const {
    return {context, states_in(saved.capsules, &CapsuleRecord::main), saved.run.main,
            saved.run.mesh_map, context.setup.numerics.tolerance};
  }

  void adopt(SavedState saved) {
    Trajectory next = main_trajectory(saved);
    adopt(std::move(saved), std::move(next));
  }

  void adopt(SavedState saved, Trajectory next) {
    forget_flow();
    main.emplace(std::move(next));
    warnings = {saved.run.warned, std::move(saved.run.warnings)};
    checks = saved.run.checks;
    estimate.emplace(context, std::move(saved));
  }

  /// Switches the context to the stage in `record`, and calls `take_up` to adopt a state. If that
  /// throws, the old context is restored.
  template <std::invocable Work>
  void with_numerics_of(const CheckRecord& record, const Work& take_up) {
    const Setup& setup = context.setup;
    const bool takes_defaults = context.stage.has_fixed_defaults ||
                                (setup.given.accuracy == 0 && setup.promised_accuracy > 0);
    const Stage stage{record.has_fixed_defaults != 0 && takes_defaults,
                      static_cast<int>(record.level)};
    if (stage == context.stage) return take_up();
    Context other = at_stage(context, stage);
    std::swap(context, other);
    try {
      take_up();
    } catch (...) {
      std::swap(context, other);
      throw;
    }
  }

  /// The cached flow; null if it has not been evaluated yet, or if the evaluation failed.
  const FlowSolution* known_flow() const { return flow_.get(); }

  /// The present flow, or null if its evaluation fails. It is collective, unless it is cached.
  const FlowSolution* find_flow() {
    if (flow_ || !failure_.empty()) return flow_.get();
    try {
      flow_ = main->flow();
    } catch (const FlowFailure& failure) {
      failure_ = failure.what();
    }
    return flow_.get();
  }

  /// As `find_flow`, but a failure throws a RunError.
  const FlowSolution& flow() {
    if (find_flow() == nullptr) throw RunError(text("at time ", time(), " ", failure_));
    return *flow_;
  }

  void set_flow(std::unique_ptr<FlowSolution> flow) {
    flow_ = std::move(flow);
    failure_.clear();
    errors_.reset();
  }
  void forget_flow() { set_flow(nullptr); }

  /// The largest speed so far, which is the unit of velocity errors. It is collective.
  double speed() { return std::max(checks.speed, largest_speed(flow(), context.communicator())); }

  /// The local capsules' estimated errors. The coarse run must have caught up. It is collective.
  const Errors& errors() {
    if (!errors_) errors_ = estimate->errors(*main, flow(), speed());
    return *errors_;
  }

 private:
  /// The present flow, or why its evaluation failed. Both are empty until it is asked for.
  std::unique_ptr<FlowSolution> flow_;
  std::string failure_;
  std::optional<Errors> errors_;
};

}  // namespace pouflow::detail
