#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/gaps.hpp"
#include "pouflow/simulation/model.hpp"
#include "pouflow/simulation/observation.hpp"
#include "pouflow/simulation/probes.hpp"
#include "pouflow/simulation/resumption.hpp"
#include "pouflow/simulation/sharing.hpp"
#include "pouflow/simulation/trajectory.hpp"
#include "pouflow/support/entry.hpp"
#include "pouflow/support/search.hpp"

namespace pouflow::detail {

/// The main trajectory, and a coarser copy whose distance from it estimates the spatial error.
/// The copy is built and advanced only when the estimate is asked for.
class Engine final : public Model {
 public:
  explicit Engine(Context context) : context_(std::move(context)) {
    const Setup& setup = context_.setup;
    team().together<InputError>([&] { setup.validate(team().rank_count()); });
    keep_heap_warm();
    const std::vector<int> owners = owners_by_position(
        stacked(setup.capsules, [](const Capsule& c) { return one_row(c.center); }),
        context_.team->size());
    SavedState start{{static_cast<int>(setup.numerics.scheme), setup.size()}, {}};
    for (Index i = 0; i < setup.size(); ++i) {
      if (owners[i] != context_.team->rank()) continue;
      start.capsules.push_back(
          {{i, setup.resolution(i)}, {i, companion_resolution(setup.resolution(i))}});
    }
    adopt(std::move(start));
    check_start(context_, main_->bodies(), main_->states());
    evaluate_for_ranks();
  }

  const Setup& setup() const override { return context_.setup; }
  const Team& team() const override { return *context_.team; }
  double time() const override { return main_->pace().time; }
  const std::vector<std::string>& warnings() const override { return warnings_; }

  std::vector<Index> own_capsules() const override {
    std::vector<Index> numbers;
    for (const Body& body : main_->bodies()) numbers.push_back(body.number());
    return numbers;
  }

  Statistics statistics() const override {
    const Pace& pace = main_->pace();
    return {pace.steps, pace.rejections, pace.stiff_steps, pace.evaluations};
  }

  void step(double end) override {
    require_later(end, time());
    if (end == time()) return;
    motion_.reset();
    try {
      motion_ = watched_step(end);
    } catch (const RunError&) {
      evaluate_for_ranks();
      throw;
    }
    // Alone, a fresh evaluation makes the output of a resumed run the same to the last bit.
    if (team().size() == 1) motion_.reset();
    evaluate_for_ranks();
  }

  bool catch_up() override {
    if (!setup().numerics.estimate_error || rest_.run.coarse_failed != 0) return false;
    try {
      if (!coarse_)
        coarse_.emplace(context_, take(rest_.capsules, &CapsuleRecord::coarse), rest_.run.coarse);
      if (coarse_->pace().time >= time()) return false;
      if (coarse_->pace().evaluations > 20 * main_->pace().evaluations + 5000)
        throw RunError(text("at time ", coarse_->pace().time, " its steps have collapsed"));
      coarse_->step(time(), [](const Body&, const Pose&, const Contact&) {});
      return true;
    } catch (const RunError& error) {
      give_up_estimate(error.what());
    } catch (const InputError& error) {
      give_up_estimate(error.what());
    }
    return false;
  }

  void rebalance() override {
    if (team().size() == 1) return;
    SavedState saved = shared_out(save());
    const auto stays = [](const CapsuleRecord& record, const Body& body) {
      return record.main.number == body.number();
    };
    if (!team().any(!std::equal(saved.capsules.begin(), saved.capsules.end(),
                                main_->bodies().begin(), main_->bodies().end(), stays)))
      return;
    adopt(std::move(saved));
    evaluate_for_ranks();
  }

  Measures measures(Index capsule) const override { return main_->measures(place_of(capsule)); }

  void evaluate() override {
    motion_.reset();
    motion_ = main_->motion();
  }

  std::vector<Diagnostics> diagnostics() override {
    while (catch_up()) {
    }
    const std::vector<Body>& bodies = main_->bodies();
    const Motion& now = motion();
    const std::vector<double> gaps = smallest_gaps(context_, bodies, main_->states());
    std::vector<Diagnostics> rows(bodies.size());
    for_each_capsule(std::ssize(rows), [&](Index i) {
      rows[i] = observe(context_, bodies[i], now, i);
      rows[i].time = time();
      rows[i].gap = gaps[i];
      rows[i].repulsion_time = main_->repelled_time(i);
      rows[i].spatial_error = rest_.capsules[i].latest_error = spatial_error(i, rows[i]);
    });
    warn_of_error(rows);
    return rows;
  }

  Snapshot snapshot(Index capsule, const Vectors* directions) override {
    const Index i = place_of(capsule);
    return snapshot_of(context_, main_->bodies()[i], motion(), i, directions);
  }

  Vectors velocity_at(const Vectors& points) override {
    require(points.allFinite(), "the points must be finite");
    if (points.rows() == 0) return points;
    const auto wall = setup().fluid.wall;
    require(!wall || points.col(wall_axis).minCoeff() >= *wall, "a point lies behind the wall");
    return fluid_velocity(
        context_, main_->bodies(), motion(), points,
        main_->flowing() ? context_.ambient(points, time()) : Vectors(0 * points));
  }

  SavedState save() const override {
    SavedState saved = rest_;
    const auto store = [&](const Trajectory& trajectory, Pace& pace, Track CapsuleRecord::*member) {
      pace = trajectory.pace();
      std::vector<Track> tracks = trajectory.tracks();
      for (std::size_t i = 0; i < tracks.size(); ++i)
        saved.capsules[i].*member = std::move(tracks[i]);
    };
    store(*main_, saved.run.main, &CapsuleRecord::main);
    if (coarse_) store(*coarse_, saved.run.coarse, &CapsuleRecord::coarse);
    return saved;
  }

  void restore(SavedState saved) override {
    bool same = true;
    team().together<InputError>([&] { same = fits(saved, setup()); });
    if (team().any(!same)) {
      change_resolution(saved, setup());
      saved.run.warned &= ~static_cast<int>(Warning::lost_estimate);
    }
    adopt(shared_out(std::move(saved)));
    main_->check_slope();
    evaluate_for_ranks();
  }

 private:
  enum class Warning {
    compression = 1,
    repulsion = 2,
    unresolved = 4,
    lost_estimate = 8,
    divergence = 16
  };

  static std::vector<Track> take(const std::vector<CapsuleRecord>& records,
                                 Track CapsuleRecord::*member) {
    std::vector<Track> tracks(records.size());
    for (std::size_t i = 0; i < records.size(); ++i) tracks[i] = records[i].*member;
    return tracks;
  }

  std::unique_ptr<Motion> watched_step(double end) {
    std::string compressed;
    std::string repelled;
    std::string diverging;
    auto motion = main_->step(end, [&](const Body& body, const Pose& pose, const Contact& contact) {
      if (!has_warned(Warning::compression) && compressed.empty() && can_wrinkle(body, pose)) {
        compressed = text("capsule ", body.number(), " is under compression at time ", time(),
                          " and has no bending stiffness, so it may wrinkle at the scale of the "
                          "grid. A small bending_modulus sets the size of the wrinkles");
      }
      if (contact.push.rows() > 0) {
        repelled = text("the repulsion acts on capsule ", body.number(), " at time ", time(),
                        ": a gap is below ", body.repulsion_range(setup().numerics),
                        ". The diagnostics give its repulsion_time");
      }
      if (!has_warned(Warning::divergence) && main_->flowing() &&
          has_divergence(context_, pose, time())) {
        diverging = text("the flow is not free of divergence at capsule ", body.number(),
                         " at time ", time(), ", so it is no flow of an incompressible fluid");
      }
    });
    warn(Warning::compression, compressed);
    warn(Warning::repulsion, repelled);
    warn(Warning::divergence, diverging);
    return motion;
  }

  void give_up_estimate(const std::string& cause) {
    rest_.run.coarse_failed = 1;
    warn(Warning::lost_estimate,
         text("the coarser copy that estimates the error has failed, so from time ", time(),
              " spatial_error reads 1. Try a higher resolution. In that copy, ", cause));
  }

  void adopt(SavedState saved) {
    Trajectory next(context_, take(saved.capsules, &CapsuleRecord::main), saved.run.main);
    for (CapsuleRecord& record : saved.capsules) record.main = {};
    motion_.reset();
    coarse_.reset();
    main_.emplace(std::move(next));
    rest_ = std::move(saved);
  }

  SavedState shared_out(SavedState saved) const {
    DiscretizationPool pool(setup().numerics.scheme);
    const Vectors centers = stacked(saved.capsules, [&](const CapsuleRecord& record) {
      return one_row(pool.at(record.main.resolution).mean(record.main.state));
    });
    saved.capsules = migrate(std::move(saved.capsules), centers, setup().size(), team());
    return saved;
  }

  const Motion& motion() {
    if (!motion_) evaluate();
    if (!motion_->trouble.empty()) throw RunError(text("at time ", time(), " ", motion_->trouble));
    return *motion_;
  }

  // An evaluation needs all ranks. With it done in advance, one rank alone may take a snapshot.
  void evaluate_for_ranks() {
    if (team().size() > 1 && !motion_) evaluate();
  }

  Index place_of(Index capsule) const {
    const std::vector<Body>& bodies = main_->bodies();
    const auto found = std::partition_point(
        bodies.begin(), bodies.end(), [&](const Body& body) { return body.number() < capsule; });
    require(found != bodies.end() && found->number() == capsule, "there is no capsule ", capsule,
            team().size() > 1 ? " on this rank" : "");
    return found - bodies.begin();
  }

  double convergence_order() const { return setup().numerics.scheme == Scheme::paper ? 4 : 6; }

  double spatial_error(Index i, const Measures& fine) const {
    if (!setup().numerics.estimate_error) return 0;
    if (rest_.run.coarse_failed != 0) return 1;
    const Body& body = main_->bodies()[i];
    const int m = setup().resolution(body.number());
    const double gain =
        std::pow(static_cast<double>(m) / companion_resolution(m), convergence_order());
    return rest_.capsules[i].inherited_error +
           difference(fine, coarse_->measures(i), body) / std::abs(gain - 1);
  }

  void warn_of_error(const std::vector<Diagnostics>& rows) {
    constexpr double large = 1e-3;
    if (rest_.run.coarse_failed != 0) return;
    const auto worst = least_by(rows, [](const Diagnostics& row) { return -row.spatial_error; });
    std::string message;
    if (worst != rows.end() && worst->spatial_error > large) {
      const double factor = std::pow(3 * worst->spatial_error / large, 1 / convergence_order());
      const double better =
          std::ceil(setup().resolution(worst->capsule) * std::min(factor, 2.0) / 4) * 4;
      message =
          text("the spatial error of capsule ", worst->capsule, " is about ", worst->spatial_error,
               " at time ", time(), ". Try resolution ", std::min<double>(better, most_resolution));
    }
    warn(Warning::unresolved, message);
  }

  bool has_warned(Warning kind) const { return (rest_.run.warned & static_cast<int>(kind)) != 0; }

  void warn(Warning kind, const std::string& own) {
    if (has_warned(kind)) return;
    const std::string message = team().first_message(own);
    if (message.empty()) return;
    rest_.run.warned |= static_cast<int>(kind);
    warnings_.push_back(message);
  }

  Context context_;
  std::optional<Trajectory> main_, coarse_;
  SavedState rest_;  // all that no trajectory holds
  std::unique_ptr<Motion> motion_;
  std::vector<std::string> warnings_;
};

POUFLOW_ENTRY std::unique_ptr<Model> make_model(Setup setup, Summation sum,
                                                std::shared_ptr<const Team> team) {
  return std::make_unique<Engine>(Context{std::move(setup), std::move(sum), std::move(team)});
}

}  // namespace pouflow::detail
