#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/error_estimate.hpp"
#include "pouflow/simulation/error_warnings.hpp"
#include "pouflow/simulation/flow_warnings.hpp"
#include "pouflow/simulation/migration.hpp"
#include "pouflow/simulation/model.hpp"
#include "pouflow/simulation/past.hpp"
#include "pouflow/simulation/refinement.hpp"
#include "pouflow/simulation/rheology.hpp"
#include "pouflow/solver/fluid_velocity.hpp"
#include "pouflow/support/entry.hpp"

namespace pouflow::detail {

/// The main trajectory, with the estimate of its error and the flow at its present time.
class Engine final : public Model {
 public:
  explicit Engine(Context context) : context_(std::move(context)), domain_(context_.problem.domain) {
    const Setup& setup = context_.setup;
    keep_heap_warm();
    Scalars costs(setup.size());
    for (Index i = 0; i < setup.size(); ++i)
      costs[i] = cost_of(setup.capsules[i], parameters(), setup.resolution(i));
    const std::vector<int> owners =
        owners_by_position(domain().lattice().homes(stacked(
                               setup.capsules, [](const Capsule& c) { return one_row(c.center); })),
                           costs, communicator().size());
    SavedState start{{parameters().layout(), setup.size()}, {}};
    for (Index i = 0; i < setup.size(); ++i) {
      if (owners[i] != communicator().rank()) continue;
      const int m = setup.resolution(i);
      start.capsules.push_back({{i, m}, {i, companion_resolution(setup, i, m)}});
    }
    start.run.checks.accuracy = setup.promised_accuracy;
    adopt(std::move(start));
    if (!setup.starts_from_saved_shapes)
      check_start(context_, main_->models(), main_->states(), main_->lattice());
  }

  const Setup& setup() const override { return context_.setup; }
  const Domain& domain() const override { return *domain_; }
  const SchemeParameters& parameters() const override { return discretizations().parameters(); }
  const std::string& method_name() const override { return context_.method_name; }
  const Communicator& communicator() const override { return context_.communicator(); }

  double time() const override { return main_->time(); }
  const std::vector<std::string>& warnings() const override { return warnings_.messages; }

  std::vector<Index> own_capsules() const override {
    std::vector<Index> numbers;
    for (const CapsuleModel& model : main_->models()) numbers.push_back(model.number);
    return numbers;
  }

  Statistics statistics() const override {
    StepperState all = checks_.discarded;
    all.add_counts(main_->stepper());
    return {all.steps,       all.rejections, all.stiff_steps,
            all.evaluations, all.iterations, checks_.refinements};
  }

  void advance(double end) override {
    require_later(end, time());
    if (end == time()) return;
    check_start_if_due();
    if (checks_itself() && was_handed_over_) mind_the_past();
    was_handed_over_ = false;
    const double before = time();
    forget_flow();
    try {
      flow_ = main_->step(end);
      if (flow_) after_step(before, time() == end);
    } catch (const RunError&) {
      forget_flow();
      // The step may have failed for want of resolution, which a check of the last one would show.
      const bool is_doubted = checks_itself() && time() == before && checks_.passed_at < time();
      if (is_doubted) set_due(Check::shapes);
      prepare_snapshots();
      if (is_doubted) return;
      throw;
    } catch (...) {
      forget_flow();  // it may be that of other resolutions
      throw;
    }
    // On one rank, a fresh evaluation makes the output of a resumed run the same to the last bit.
    const bool would_differ = context_.problem.iterates() || (flow_ && flow_->is_extrapolated);
    if ((would_differ && communicator().size() == 1) || context_.jumps({time(), before}))
      forget_flow();
    prepare_snapshots();
  }

  bool check() override {
    if (due() == Check::none) return false;
    if (due() == Check::start) {
      check_start_if_due();
    } else if (!checks_itself()) {
      set_due(Check::none);
    } else {
      check_against_companion();
    }
    prepare_snapshots();
    return true;
  }

  bool catch_up() override {
    bool has_stepped = false;
    with_companion([&] { has_stepped = estimate_->catch_up(*main_); });
    return has_stepped;
  }

  void rebalance() override {
    if (communicator().size() == 1) return;
    SavedState saved = repartitioned(save());
    const auto stays = [](const CapsuleRecord& record, const CapsuleModel& model) {
      return record.main.number == model.number;
    };
    if (!communicator().any(!std::equal(saved.capsules.begin(), saved.capsules.end(),
                                        main_->models().begin(), main_->models().end(), stays)))
      return;
    adopt(std::move(saved));
    prepare_snapshots();
  }

  int resolution(Index capsule) const override {
    return main_->models()[place_of(capsule)].discretization->resolution();
  }

  Measures measures(Index capsule) const override { return main_->measures(place_of(capsule)); }

  void evaluate() override {
    check_start_if_due();
    solve();
  }

  void prepare_snapshots() override {
    if (communicator().size() > 1 && !flow_ && failure_.empty()) evaluate();
  }

  std::vector<Diagnostics> diagnostics() override {
    check_start_if_due();
    while (catch_up()) {
    }
    const CapsuleModels& models = main_->models();
    const FlowSolution& now = flow();
    const std::vector<double> gaps = interruptibly(
        [&] { return smallest_gaps(context_.problem, models, main_->states(), main_->lattice()); });
    warn_of_overlap(context_, *main_, gaps, warnings_);
    std::vector<Diagnostics> rows(models.size());
    interruptibly([&] {
      for_each_capsule(std::ssize(rows), [&](Index i) {
        rows[i] = observe(models[i], now, i, setup().fluid.viscosity);
        rows[i].time = time();
        rows[i].gap = gaps[i];
        rows[i].repulsion_time = main_->repelled_time(i);
      });
    });
    if (!setup().numerics.estimate_error) return rows;
    if (estimate_->is_running()) with_companion([&] { estimate_errors(); });
    estimate_->fill_in(rows, errors_);
    if (errors_) warn_of_errors(context_, rows, unchecked(), warnings_);
    return rows;
  }

  FlowDiagnostics flow_diagnostics() override {
    check_start_if_due();
    const auto& driven = pressure_driven(setup().fluid);
    FlowDiagnostics result{
        time(), driven ? driven->mean_speed * context_.flow_strength({time(), time()}) : 0,
        extra_pressure_drop(context_.problem, main_->models(), flow())};
    if (domain().repeats()) add_rheology(context_, main_->models(), flow(), result);
    return result;
  }

  Snapshot snapshot(Index capsule, const Vectors* directions) override {
    check_start_if_due();
    const Index i = place_of(capsule);
    const Interruptible changes_nothing;
    return snapshot_of(main_->models()[i], flow(), i, directions);
  }

  void bring_home(Snapshot& snapshot) const override {
    const Lattice lattice = main_->lattice();
    if (!lattice.repeats()) return;
    const Vector3 shift = lattice.shift_home(row_mean(snapshot.positions));
    snapshot.positions = translated(std::move(snapshot.positions), shift);
    if (shift.y() == 0) return;
    const double speed =
        shift.y() / lattice.periods().y() * sliding_speed(lattice, main_->ambient());
    snapshot.velocity = translated(std::move(snapshot.velocity), {speed, 0, 0});
  }

  Vectors velocity_at(const Vectors& points) override {
    require(all_finite(points), "the points must be finite");
    if (points.rows() == 0) return points;
    for (Index i = 0; i < points.rows(); ++i)
      require(domain().contains(at(points, i)), "a point lies behind the wall");
    check_start_if_due();
    const Interruptible changes_nothing;
    return fluid_velocity(context_.problem, main_->models(), flow(), points, main_->ambient());
  }

  SavedState save() const override {
    SavedState saved = estimate_->save();
    saved.run.warned = warnings_.kinds;
    saved.run.warnings = warnings_.messages;
    saved.run.checks = checks_;
    saved.run.main = main_->stepper();
    for (Index i = 0; i < std::ssize(saved.capsules); ++i) saved.capsules[i].main = main_->saved(i);
    return saved;
  }

  void restore(SavedState saved) override {
    communicator().collectively<InputError>([&] { require_sound(saved, setup(), parameters()); });
    CheckRecord& checks = saved.run.checks;
    if (checks.has_fixed_defaults != 0) checks.due = static_cast<int>(Check::none);
    if (checks.accuracy != setup().promised_accuracy || !setup().any_adapts())
      forget_refinements(saved);
    at_stage_of(checks, [&] {
      checks.accuracy = setup().promised_accuracy;
      if (communicator().any(!fits(saved, setup()))) {
        change_resolution(saved, setup(), discretizations());
        saved.run.warned &= ~static_cast<int>(Warning::lost_estimate);
      }
      saved = repartitioned(std::move(saved));
      Trajectory next = main_trajectory(saved);
      next.check_stored_rhs();
      adopt(std::move(saved), std::move(next));
    });
    was_handed_over_ = true;
    prepare_snapshots();
  }

  void start_from(SavedState saved) override {
    communicator().collectively<InputError>([&] { require_sound(saved, setup(), parameters()); });
    forget_past(saved);
    at_stage_of(saved.run.checks, [&] {
      saved.run.checks.accuracy = setup().promised_accuracy;
      change_resolution(saved, setup(), discretizations());
      saved = repartitioned(std::move(saved));
      Trajectory next = main_trajectory(saved);
      check_volumes(context_, next.models(), next.states());
      check_start(context_, next.models(), next.states(), next.lattice());
      adopt(std::move(saved), std::move(next));
    });
    prepare_snapshots();
  }

 private:
  const DiscretizationCache& discretizations() const { return *context_.problem.discretizations; }

  Trajectory main_trajectory(const SavedState& saved) const {
    return {context_, states_in(saved.capsules, &CapsuleRecord::main), saved.run.main,
            saved.run.first_format, setup().numerics.tolerance};
  }

  void adopt(SavedState saved) {
    Trajectory next = main_trajectory(saved);
    adopt(std::move(saved), std::move(next));
  }

  void adopt(SavedState saved, Trajectory next) {
    forget_flow();
    main_.emplace(std::move(next));
    warnings_ = {saved.run.warned, std::move(saved.run.warnings)};
    checks_ = saved.run.checks;
    estimate_.emplace(context_, std::move(saved));
  }

  /// Gives the context the numerics of a record, for `take_up` to adopt a state. If that throws,
  /// the context is as it was.
  template <std::invocable Work>
  void at_stage_of(const CheckRecord& checks, const Work& take_up) {
    const bool has_default = setup().given.accuracy == 0 && setup().promised_accuracy > 0;
    const Stage stage{
        checks.has_fixed_defaults != 0 && (has_default || context_.stage.has_fixed_defaults),
        static_cast<int>(checks.refinements)};
    if (stage == context_.stage) return take_up();
    Context other = at_stage(context_, stage);
    std::swap(context_, other);
    try {
      take_up();
    } catch (...) {
      std::swap(context_, other);
      throw;
    }
  }

  void after_step(double before, bool has_landed) {
    checks_.speed = speed();
    if (checks_itself()) {
      if (is_in_contact(context_, main_->models(), *flow_)) stop_checking(Unchecked::contact);
      if (has_landed || main_->stepper().steps % steps_between_checks == 0)
        set_due(has_landed ? Check::all : Check::shapes);
    }
    warn_of_flow(context_, *main_, *flow_, before, checks_itself(), warnings_);
    if (setup().numerics.accuracy > 0) adapt_resolutions();
    if (checks_itself() && warnings_.has(Warning::out_of_reach)) stop_checking(Unchecked::folds);
  }

  std::vector<int> least_resolutions() const {
    std::vector<int> result(main_->models().size());
    for (Index i = 0; i < std::ssize(result); ++i)
      result[i] = static_cast<int>(estimate_->record(i).least_resolution);
    return result;
  }

  void adapt_resolutions() {
    const std::vector<int> present = main_->resolutions();
    const std::vector<int> next = ResolutionControl(context_, *main_, *flow_, least_resolutions())
                                      .next_resolutions(warnings_);
    for (Index i = 0; i < std::ssize(next); ++i) {
      if (next[i] != present[i]) estimate_->note_change(i, {time(), present[i]});
    }
    if (main_->change_resolutions(next)) forget_flow();
  }

  Check due() const { return static_cast<Check>(checks_.due); }
  void set_due(Check check) { checks_.due = static_cast<int>(check); }
  void stop_checking(Unchecked cause) { checks_.unchecked = static_cast<int>(cause); }
  Unchecked unchecked() const {
    return setup().is_crowded ? Unchecked::contact : static_cast<Unchecked>(checks_.unchecked);
  }

  bool may_go_back() const {
    return setup().any_adapts() && checks_.has_fixed_defaults == 0 && unchecked() == Unchecked::no;
  }
  bool checks_itself() const { return estimate_->is_running() && may_go_back(); }

  /// The unit of the errors of velocities. It is collective.
  double speed() { return std::max(checks_.speed, largest_speed(flow(), communicator())); }

  void estimate_errors() {
    if (!errors_) errors_ = estimate_->errors(*main_, flow(), speed());
  }

  /// Outside a check, a failure of the companion costs only the estimate.
  template <std::invocable Work>
  void with_companion(const Work& work) {
    try {
      work();
    } catch (const RunError& error) {
      estimate_->give_up();
      warn_of_lost_estimate(context_, time(), error.what(), warnings_);
    }
  }

  /// Those that a grid is taken to have if a coarser one fails.
  std::vector<double> unknown_errors() const {
    return std::vector(main_->models().size(), 2 * allowed_estimate * setup().promised_accuracy);
  }

  std::vector<double> local_errors() {
    try {
      return estimate_->local_errors(*main_, flow(), speed());
    } catch (const RunError&) {
      return unknown_errors();
    }
  }

  /// Fits the first grids to the gaps, and then to the flow.
  void check_start_if_due() {
    while (due() == Check::start) {
      if (!setup().any_adapts()) return set_due(Check::none);
      const std::vector<int> wanted = resolutions_for_gaps(context_, *main_);
      if (communicator().any(wanted != main_->resolutions()) &&
          fits_in_memory(context_, main_->models(), wanted)) {
        SavedState saved = save();
        return_to_origin(saved, wanted, setup(), discretizations());
        adopt(std::move(saved));
      }
      if (!flow_ && failure_.empty()) solve();
      if (flow_) checks_.speed = speed();
      if (flow_ && is_in_contact(context_, main_->models(), *flow_))
        stop_checking(Unchecked::contact);
      // A flow that fails on a finer grid too has another cause, which the first step will name.
      if (!may_go_back() || (!flow_ && checks_.refinements > 0)) return set_due(Check::none);
      act_on(local_errors(), !flow_);
    }
  }

  /// Takes a step of the companion, or else compares the two.
  void check_against_companion() {
    std::vector<double> errors;
    std::string failure;
    try {
      if (estimate_->catch_up(*main_)) return;
      if (due() == Check::all) estimate_errors();
      errors = due() == Check::all ? *errors_ : estimate_->errors_of_shapes(*main_);
    } catch (const RunError& error) {
      failure = error.what();
      errors = unknown_errors();
    }
    if (mind_the_past()) return set_due(Check::none);
    was_handed_over_ = due() == Check::all;
    act_on(errors, !failure.empty());
  }

  /// Moves the origin to the present if the past could not be run again. Returns whether it has.
  bool mind_the_past() {
    if (time() == checks_.origin_time ||
        !communicator().any(past_physics_.up_to(checks_.passed_at, context_) !=
                            checks_.past_physics)) {
      if (time() == checks_.origin_time)
        checks_.past_physics = past_physics_.up_to(time(), context_);
      return false;
    }
    SavedState saved = save();
    move_origin(saved, setup(), discretizations());
    saved.run.checks.past_physics = past_physics_.up_to(time(), context_);
    checks_ = saved.run.checks;
    errors_.reset();
    estimate_.emplace(context_, std::move(saved));
    return true;
  }

  /// Ends the check that is due. Errors that are `guessed` are no ground to stop a run.
  void act_on(const std::vector<double>& errors, bool guessed) {
    const Verdict verdict(context_, *main_, checks_, errors);
    if (verdict.passes()) {
      if (estimate_->is_running()) checks_.past_physics = past_physics_.up_to(time(), context_);
      checks_.passed_at = time();
      return set_due(Check::none);
    }
    if (!flow_ && failure_.empty()) solve();
    bool may_wrinkle = false;
    for (Index i = 0; flow_ && i < std::ssize(errors); ++i)
      may_wrinkle = may_wrinkle || can_wrinkle(main_->models()[i], *flow_, i);
    const Unchecked obstacle = guessed && checks_.refinements >= 3
                                   ? Unchecked::folds
                                   : verdict.obstacle(communicator().any(may_wrinkle),
                                                      [&] { return local_errors(); });
    if (knob("TRACE", 0)) std::fprintf(stderr, "FAIL t %g due %d excess %g m %d guessed %d obstacle %d\n", time(), (int)due(), verdict.excess(), main_->resolutions()[0], guessed, (int)obstacle);
    if (obstacle == Unchecked::no) return go_back(verdict);
    stop_checking(obstacle);
    set_due(Check::none);
  }

  void go_back(const Verdict& verdict) {
    SavedState saved = save();
    std::vector<int> least = verdict.resolutions();
    for (std::size_t i = 0; i < least.size(); ++i) {
      least[i] = std::max(least[i], static_cast<int>(saved.capsules[i].least_resolution));
      saved.capsules[i].least_resolution = least[i];
    }
    CheckRecord& checks = saved.run.checks;
    ++checks.refinements;
    checks.failed_at = time();
    checks.failed_by = verdict.excess();
    try {
      at_stage_of(checks, [&] {
        return_to_origin(saved, least, setup(), discretizations());
        adopt(std::move(saved));
      });
    } catch (const InputError& error) {
      throw RunError(text("at time ", time(), " the accuracy ", setup().promised_accuracy,
                          " takes finer grids, but ", error.what()));
    }
  }

  SavedState repartitioned(SavedState saved) const {
    const Vectors centers = stacked(saved.capsules, [&](const CapsuleRecord& record) {
      return one_row(discretizations().at(record.main.resolution).mean(record.main.state));
    });
    Scalars costs(centers.rows());
    for (Index i = 0; i < costs.size(); ++i) {
      const CapsuleState& main = saved.capsules[i].main;
      costs[i] = cost_of(setup().capsules[main.number], parameters(),
                         static_cast<double>(main.resolution));
    }
    saved.capsules =
        migrate(std::move(saved.capsules), domain().lattice(saved.run.main.slide).homes(centers),
                costs, setup().size(), communicator());
    return saved;
  }

  void solve() {
    forget_flow();
    try {
      flow_ = main_->flow();
    } catch (const FlowFailure& failure) {
      failure_ = failure.what();
    }
  }

  const FlowSolution& flow() {
    if (!flow_ && failure_.empty()) solve();
    if (!flow_) throw RunError(text("at time ", time(), " ", failure_));
    return *flow_;
  }

  void forget_flow() {
    flow_.reset();
    failure_.clear();
    errors_.reset();
  }

  /// Among the local capsules.
  Index place_of(Index capsule) const {
    const CapsuleModels& models = main_->models();
    const auto found = std::partition_point(
        models.begin(), models.end(), [&](const CapsuleModel& m) { return m.number < capsule; });
    require(found != models.end() && found->number == capsule, "there is no capsule ", capsule,
            communicator().size() > 1 ? " on this rank" : "");
    return found - models.begin();
  }

  Context context_;
  /// That of the first stage. Those of later ones differ only in their tolerances.
  std::shared_ptr<const Domain> domain_;
  std::optional<Trajectory> main_;
  std::optional<ErrorEstimate> estimate_;
  /// The flow at the present time, or why there is none. Both are empty until it is asked for.
  std::unique_ptr<FlowSolution> flow_;
  std::string failure_;
  /// The estimated errors of that flow and its shapes, once they are known.
  std::optional<std::vector<double>> errors_;
  Warnings warnings_;
  CheckRecord checks_;
  PastPhysics past_physics_;
  /// Whether the caller may have changed the physics since the last step.
  bool was_handed_over_ = false;
};

POUFLOW_ENTRY std::unique_ptr<Model> make_model(Setup setup, std::optional<MethodParts> method,
                                                Backends backends,
                                                std::shared_ptr<const Communicator> communicator) {
  return std::make_unique<Engine>(make_context(std::move(setup), std::move(method),
                                               std::move(backends), std::move(communicator)));
}

}  // namespace pouflow::detail
