#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/error_estimate.hpp"
#include "pouflow/simulation/flow_warnings.hpp"
#include "pouflow/simulation/migration.hpp"
#include "pouflow/simulation/model.hpp"
#include "pouflow/simulation/resolution_control.hpp"
#include "pouflow/simulation/rheology.hpp"
#include "pouflow/solver/fluid_velocity.hpp"
#include "pouflow/support/entry.hpp"

namespace pouflow::detail {

/// The main trajectory, with the estimate of its error and the flow at its present time.
class Engine final : public Model {
 public:
  explicit Engine(Context context) : context_(std::move(context)) {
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
    adopt(std::move(start));
    if (!setup.starts_from_saved_shapes)
      check_start(context_, main_->models(), main_->states(), main_->lattice());
  }

  const Setup& setup() const override { return context_.setup; }
  const Domain& domain() const override { return *context_.problem.domain; }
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
    const StepperState& stepper = main_->stepper();
    return {stepper.steps, stepper.rejections, stepper.stiff_steps, stepper.evaluations,
            stepper.iterations};
  }

  void step(double end) override {
    require_later(end, time());
    if (end == time()) return;
    const double before = time();
    forget_flow();
    try {
      flow_ = main_->step(end);
      if (flow_) {
        const bool is_thorough = time() == end || main_->stepper().steps % 8 == 1;
        warn_of_flow(context_, *main_, *flow_, before, is_thorough, warnings_);
        if (setup().numerics.accuracy > 0) adapt_resolutions();
      }
    } catch (const RunError&) {
      prepare_snapshots();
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

  bool catch_up() override { return estimate_->catch_up(*main_, warnings_); }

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
    forget_flow();
    try {
      flow_ = main_->flow();
    } catch (const FlowFailure& failure) {
      failure_ = failure.what();
    }
  }

  void prepare_snapshots() override {
    if (communicator().size() > 1 && !flow_ && failure_.empty()) evaluate();
  }

  std::vector<Diagnostics> diagnostics() override {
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
    estimate_->fill_in(rows, models, warnings_);
    return rows;
  }

  FlowDiagnostics flow_diagnostics() override {
    const auto& driven = pressure_driven(setup().fluid);
    FlowDiagnostics result{
        time(), driven ? driven->mean_speed * context_.flow_strength({time(), time()}) : 0,
        extra_pressure_drop(context_.problem, main_->models(), flow())};
    if (domain().repeats()) add_rheology(context_, main_->models(), flow(), result);
    return result;
  }

  Snapshot snapshot(Index capsule, const Vectors* directions) override {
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
    const Interruptible changes_nothing;
    return fluid_velocity(context_.problem, main_->models(), flow(), points, main_->ambient());
  }

  SavedState save() const override {
    SavedState saved = estimate_->save();
    saved.run.warned = warnings_.kinds;
    saved.run.main = main_->stepper();
    for (Index i = 0; i < std::ssize(saved.capsules); ++i) saved.capsules[i].main = main_->saved(i);
    return saved;
  }

  void restore(SavedState saved) override {
    bool same = true;
    communicator().collectively<InputError>([&] { same = fits(saved, setup(), parameters()); });
    if (communicator().any(!same)) {
      change_resolution(saved, setup(), discretizations());
      saved.run.warned &= ~static_cast<int>(Warning::lost_estimate);
    }
    adopt(repartitioned(std::move(saved)));
    main_->check_stored_rhs();
    prepare_snapshots();
  }

  void start_from(SavedState saved) override {
    communicator().collectively<InputError>([&] { fits(saved, setup(), parameters()); });
    forget_past(saved, setup(), discretizations());
    saved = repartitioned(std::move(saved));
    Trajectory next = main_trajectory(saved);
    check_volumes(context_, next.models(), next.states());
    check_start(context_, next.models(), next.states(), next.lattice());
    adopt(std::move(saved), std::move(next));
    warnings_.messages.clear();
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
    warnings_.kinds = saved.run.warned;
    estimate_.emplace(context_, std::move(saved));
  }

  void adapt_resolutions() {
    const std::vector<int> next =
        ResolutionControl(context_, *main_, *flow_).next_resolutions(warnings_);
    for (Index i = 0; i < std::ssize(next); ++i) {
      const int present = main_->models()[i].discretization->resolution();
      if (next[i] != present) estimate_->note_change(i, {time(), present});
    }
    if (main_->change_resolutions(next)) forget_flow();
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

  const FlowSolution& flow() {
    if (!flow_ && failure_.empty()) evaluate();
    if (!flow_) throw RunError(text("at time ", time(), " ", failure_));
    return *flow_;
  }

  void forget_flow() {
    flow_.reset();
    failure_.clear();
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
  std::optional<Trajectory> main_;
  std::optional<ErrorEstimate> estimate_;
  /// The flow at the present time, or why there is none. Both are empty until it is asked for.
  std::unique_ptr<FlowSolution> flow_;
  std::string failure_;
  Warnings warnings_;
};

POUFLOW_ENTRY std::unique_ptr<Model> make_model(Setup setup, std::optional<MethodParts> method,
                                                Backends backends,
                                                std::shared_ptr<const Communicator> communicator) {
  return std::make_unique<Engine>(make_context(std::move(setup), std::move(method),
                                               std::move(backends), std::move(communicator)));
}

}  // namespace pouflow::detail
