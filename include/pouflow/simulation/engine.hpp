#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/analysis/rheology.hpp"
#include "pouflow/simulation/control/error_warnings.hpp"
#include "pouflow/simulation/control/self_check.hpp"
#include "pouflow/simulation/flow_warnings.hpp"
#include "pouflow/simulation/make_context.hpp"
#include "pouflow/simulation/migration.hpp"
#include "pouflow/simulation/model.hpp"
#include "pouflow/solver/probes/fluid_velocity.hpp"
#include "pouflow/support/entry.hpp"

namespace pouflow::detail {

/// The implementation of `Model`: it steps a run, and reports on its present state.
class Engine final : public Model {
 public:
  explicit Engine(Context context) : run_(std::move(context)) {
    const Setup& setup = run_.context.setup;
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
      start.capsules.push_back({{i, m}, {i, coarse_resolution(setup, i, m)}});
    }
    start.run.checks.accuracy = setup.promised_accuracy;
    run_.adopt(std::move(start));
    if (!setup.starts_from_saved_shapes)
      check_start(run_.context, run_.main->models(), run_.main->states(), run_.main->lattice());
  }

  const Setup& setup() const override { return run_.context.setup; }
  const Domain& domain() const override { return *domain_; }
  const SchemeParameters& parameters() const override { return discretizations().parameters(); }
  const std::string& method_name() const override { return run_.context.method.name; }
  std::string scheme_description() const override {
    return described(run_.context.scheme, setup(), run_.context.problem);
  }
  const Communicator& communicator() const override { return run_.context.communicator(); }

  double time() const override { return run_.main->time(); }
  const std::vector<std::string>& warnings() const override { return run_.warnings.messages; }

  std::vector<Index> own_capsules() const override {
    std::vector<Index> numbers;
    for (const CapsuleModel& model : run_.main->models()) numbers.push_back(model.number);
    return numbers;
  }

  Statistics statistics() const override {
    StepperState all = run_.checks.discarded;
    all.add_counts(run_.main->stepper());
    return {all.steps,       all.rejections, all.stiff_steps,
            all.evaluations, all.iterations, run_.checks.refinements};
  }

  void warn(Warning kind, const std::string& message) override {
    run_.warnings.add(kind, message, communicator());
  }

  void advance(double end) override {
    require_later(end, time());
    if (end <= time()) return;
    check_.before_step();
    const double before = time();
    run_.forget_flow();
    try {
      run_.set_flow(run_.main->step(end));
      if (run_.known_flow() != nullptr) after_step(before, time() == end);
    } catch (const RunError&) {
      run_.forget_flow();
      prepare_snapshots();
      if (time() == before && check_.after_failed_step()) return;
      throw;
    } catch (...) {
      run_.forget_flow();  // the flow may belong to other resolutions than the present ones
      throw;
    }
    const FlowSolution* flow = run_.known_flow();
    if (flow != nullptr && !run_.main->would_find_again(*flow, before)) run_.forget_flow();
    prepare_snapshots();
  }

  bool check() override {
    if (check_.due() == Check::none) return false;
    check_.work();
    prepare_snapshots();
    return true;
  }

  bool catch_up() override {
    bool has_stepped = false;
    with_coarse_run([&] { has_stepped = run_.estimate->catch_up(*run_.main); });
    return has_stepped;
  }

  void rebalance() override {
    if (communicator().size() == 1) return;
    SavedState saved = repartitioned(save());
    const auto stays = [](const CapsuleRecord& record, const CapsuleModel& model) {
      return record.main.number == model.number;
    };
    if (!communicator().any(!std::equal(saved.capsules.begin(), saved.capsules.end(),
                                        run_.main->models().begin(), run_.main->models().end(),
                                        stays)))
      return;
    run_.adopt(std::move(saved));
    prepare_snapshots();
  }

  int resolution(Index capsule) const override {
    return run_.main->models()[place_of(capsule)].discretization->resolution();
  }

  Measures measures(Index capsule) const override { return run_.main->measures(place_of(capsule)); }

  void evaluate() override {
    check_.check_start();
    run_.forget_flow();
    run_.find_flow();
  }

  void prepare_snapshots() override {
    if (communicator().size() == 1) return;
    check_.check_start();
    run_.find_flow();
  }

  std::vector<Diagnostics> diagnostics() override {
    check_.check_start();
    while (catch_up()) {
    }
    const CapsuleModels& models = run_.main->models();
    const FlowSolution& now = run_.flow();
    const std::vector<double> gaps = interruptibly([&] {
      return smallest_gaps(run_.context.problem, models, run_.main->states(), run_.main->lattice());
    });
    warn_of_overlap(run_.context, *run_.main, gaps, run_.warnings);
    std::vector<Diagnostics> rows(models.size());
    interruptibly([&] {
      for_each_capsule(std::ssize(rows), [&](Index i) {
        rows[i] = observe(models[i], now, i, setup().fluid.viscosity);
        rows[i].time = time();
        rows[i].gap = gaps[i];
        rows[i].repulsion_time = run_.main->repelled_time(i);
      });
    });
    if (setup().numerics.estimate_error) add_errors(rows);
    return rows;
  }

  FlowDiagnostics flow_diagnostics() override {
    check_.check_start();
    const auto& driven = pressure_driven(setup().fluid);
    const double strength = run_.context.flow_strength({time(), time()});
    FlowDiagnostics result{
        time(), driven ? driven->mean_speed * strength : 0,
        extra_pressure_drop(run_.context.problem, run_.main->models(), run_.flow())};
    if (domain().repeats()) {
      add_rheology(run_.context.problem, setup().fluid, strength, run_.main->models(), run_.flow(),
                   result);
    }
    return result;
  }

  Snapshot snapshot(Index capsule, const Vectors* directions) override {
    check_.check_start();
    const Index i = place_of(capsule);
    const Interruptible changes_nothing;
    return snapshot_of(run_.main->models()[i], run_.flow(), i, directions);
  }

  void bring_home(Snapshot& snapshot) const override {
    const Lattice lattice = run_.main->lattice();
    if (!lattice.repeats()) return;
    const Vector3 shift = lattice.shift_home(row_mean(snapshot.positions));
    snapshot.positions = translated(std::move(snapshot.positions), shift);
    if (shift.y() == 0) return;
    const double speed =
        shift.y() / lattice.periods().y() * sliding_speed(lattice, run_.main->ambient());
    snapshot.velocity = translated(std::move(snapshot.velocity), {speed, 0, 0});
  }

  Vectors velocity_at(const Vectors& points) override {
    require(all_finite(points), "the points must be finite");
    if (points.rows() == 0) return points;
    for (Index i = 0; i < points.rows(); ++i)
      require(domain().contains(at(points, i)), "a point lies behind the wall");
    check_.check_start();
    const Interruptible changes_nothing;
    return fluid_velocity(run_.context.problem, run_.main->models(), run_.flow(), points,
                          run_.main->ambient());
  }

  SavedState save() const override { return run_.save(); }

  void restore(SavedState saved) override {
    communicator().collectively<InputError>([&] { require_sound(saved, setup(), parameters()); });
    CheckRecord& checks = saved.run.checks;
    if (checks.has_fixed_defaults != 0) checks.due = static_cast<int>(Check::none);
    if (checks.accuracy != setup().promised_accuracy || !setup().any_adapts())
      forget_refinements(saved);
    run_.with_numerics_of(checks, [&] {
      checks.accuracy = setup().promised_accuracy;
      if (communicator().any(!fits(saved, setup()))) {
        change_resolution(saved, setup(), discretizations());
        saved.run.warned &= ~static_cast<int>(Warning::lost_estimate);
      }
      saved = repartitioned(std::move(saved));
      Trajectory next = run_.main_trajectory(saved);
      next.check_stored_rhs();
      run_.adopt(std::move(saved), std::move(next));
    });
    check_.note_handover();
    prepare_snapshots();
  }

  void start_from(SavedState saved) override {
    communicator().collectively<InputError>([&] { require_sound(saved, setup(), parameters()); });
    forget_past(saved);
    run_.with_numerics_of(saved.run.checks, [&] {
      saved.run.checks.accuracy = setup().promised_accuracy;
      change_resolution(saved, setup(), discretizations());
      saved = repartitioned(std::move(saved));
      Trajectory next = run_.main_trajectory(saved);
      check_volumes(run_.context, next.models(), next.states());
      check_start(run_.context, next.models(), next.states(), next.lattice());
      run_.adopt(std::move(saved), std::move(next));
    });
    prepare_snapshots();
  }

 private:
  const DiscretizationCache& discretizations() const { return run_.discretizations(); }

  void after_step(double before, bool has_landed) {
    check_.after_step(has_landed);
    warn_of_flow(run_.context, *run_.main, run_.flow(), before, check_.is_on(), run_.warnings);
    if (setup().numerics.accuracy > 0) adapt_resolutions();
    if (check_.is_on() && run_.warnings.has(Warning::out_of_reach)) check_.stop(Unchecked::folds);
  }

  void adapt_resolutions() {
    const std::vector<int> present = run_.main->resolutions();
    // After contact, drop the minimum resolutions that the approach needed: they gain nothing now.
    const std::vector<int> floors = check_.unchecked() == Unchecked::contact
                                        ? std::vector<int>(present.size())
                                        : run_.estimate->least_resolutions();
    const std::vector<int> next = ResolutionControl(run_.context, *run_.main, run_.flow(), floors)
                                      .next_resolutions(run_.warnings);
    for (Index i = 0; i < std::ssize(next); ++i) {
      if (next[i] != present[i]) run_.estimate->note_change(i, {time(), present[i]});
    }
    if (run_.main->change_resolutions(next)) run_.forget_flow();
  }

  /// Does work on the coarse run outside a check. A failure there loses only the error estimate.
  template <std::invocable Work>
  void with_coarse_run(const Work& work) {
    try {
      work();
    } catch (const RunError& error) {
      run_.estimate->give_up();
      warn_of_lost_estimate(run_.context, time(), error.what(), run_.warnings);
    }
  }

  void add_errors(std::vector<Diagnostics>& rows) {
    const Errors* errors = nullptr;
    if (run_.estimate->is_running()) with_coarse_run([&] { errors = &run_.errors(); });
    run_.estimate->fill_in(rows, errors);
    if (errors != nullptr)
      warn_of_errors(run_.context, rows, *errors, check_.unchecked(), run_.warnings);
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

  /// The index of a capsule among the local ones.
  Index place_of(Index capsule) const {
    const CapsuleModels& models = run_.main->models();
    const auto found = std::partition_point(
        models.begin(), models.end(), [&](const CapsuleModel& m) { return m.number < capsule; });
    require(found != models.end() && found->number == capsule, "there is no capsule ", capsule,
            communicator().size() > 1 ? " on this rank" : "");
    return found - models.begin();
  }

  RunState run_;
  SelfCheck check_{run_};
  /// The first context's domain. Later contexts build the same one with other tolerances.
  std::shared_ptr<const Domain> domain_ = run_.context.problem.domain;
};

POUFLOW_ENTRY std::unique_ptr<Model> make_model(Setup setup, std::optional<MethodParts> method,
                                                Backends backends,
                                                std::shared_ptr<const Communicator> communicator) {
  return std::make_unique<Engine>(make_context(std::move(setup), std::move(method),
                                               std::move(backends), std::move(communicator)));
}

}  // namespace pouflow::detail
