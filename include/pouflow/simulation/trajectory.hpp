#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/flow_checks.hpp"
#include "pouflow/simulation/health.hpp"
#include "pouflow/simulation/kinematics.hpp"
#include "pouflow/time/integrator.hpp"

namespace pouflow::detail {

inline Controller controller_for(const Numerics& numerics) {
  const double tolerance = numerics.tolerance;
  switch (numerics.stepper) {
    case Stepper::dormand_prince:
      return controller_for<DormandPrince54>(tolerance);
    case Stepper::fehlberg:
      return controller_for<Fehlberg45>(tolerance);
    case Stepper::bogacki_shampine:
      return controller_for<BogackiShampine32>(tolerance);
    case Stepper::chebyshev:
      return controller_for<Chebyshev>(tolerance);
    default:
      return numerics.scheme == Scheme::paper ? controller_for<Fehlberg45>(tolerance)
                                              : controller_for<Switching>(tolerance);
  }
}

/// This rank's capsules on their way through time.
class Trajectory {
 public:
  /// The tracks must fit the set-up.
  Trajectory(const Context& context, std::vector<Track> tracks, Pace pace)
      : context_(&context),
        controller_(controller_for(context.setup.numerics)),
        pace_(std::move(pace)) {
    context.team->together<InputError>([&] {
      // On one thread, since a user's shape need not be safe on several.
      for (const Track& track : tracks) {
        bodies_.push_back(for_capsule(track.number, [&] {
          return Body(context.setup, track.number,
                      Discretization::shared(context.setup.numerics.scheme,
                                             static_cast<int>(track.resolution)));
        }));
      }
    });
    for (std::size_t i = 0; i < tracks.size(); ++i) {
      Track& track = tracks[i];
      if (track.state.rows() == 0) track.state = bodies_[i].start();
      for (Vectors* field : {&track.slope, &track.probe}) {
        if (field->rows() == 0) *field = 0 * track.state;
      }
      histories_.push_back(std::move(track.history));
      repelled_times_.push_back(track.repelled_time);
      offsets_.push_back(offsets_.back() + track.state.size());
    }
    y_ = flat(stacked(tracks, &Track::state));
    pace_.slope = flat(stacked(tracks, &Track::slope));
    pace_.probe = flat(stacked(tracks, &Track::probe));
  }

  const Pace& pace() const { return pace_; }
  const std::vector<Body>& bodies() const { return bodies_; }
  std::vector<Vectors> states() const { return split(y_); }
  double repelled_time(Index i) const { return repelled_times_[i]; }
  bool flowing() const { return context_->is_flowing(pace_.time); }

  Measures measures(Index i) const { return measure(bodies_[i].grid()->fine_samples(part(y_, i))); }

  std::vector<Track> tracks() const {
    std::vector<Track> result;
    const auto states = split(y_);
    const auto slopes = split(pace_.slope);
    const auto probes = split(pace_.probe);
    for (std::size_t i = 0; i < bodies_.size(); ++i) {
      result.push_back({bodies_[i].number(), bodies_[i].grid()->recipe().resolution, states[i],
                        slopes[i], probes[i], histories_[i], repelled_times_[i]});
    }
    return result;
  }

  /// The motion now. Asking for it does not change the path.
  std::unique_ptr<Motion> motion() const {
    std::vector<History> histories = histories_;
    return std::make_unique<Motion>(*context_, bodies_, split(y_), pace_.time, flowing(),
                                    histories);
  }

  /// Starts the stepper afresh if the stored slope is not that of this set-up.
  void check_slope() {
    if (pace_.step == 0) return;
    Trial trial{histories_};
    const double change = norm(slope(pace_.time, y_, trial) - pace_.slope);
    if (!(change * pace_.step < 10 * context_->setup.numerics.tolerance + 1e-5)) restart();
  }

  /// One step that does not pass `end`; `watch` sees each capsule after it.
  /// Returns the motion at its end, if that is known. If this throws, nothing has changed.
  template <std::invocable<const Body&, const Pose&, const Contact&> Watch>
  std::unique_ptr<Motion> step(double end, const Watch& watch) {
    const double before = pace_.time;
    const bool flowed = flowing();
    if (!is_before(before, end)) {
      pace_.time = std::max(before, end);
      if (flowed != flowing()) restart();
      return nullptr;
    }
    if (flowed) end = std::min(end, context_->setup.fluid.flow_stop_time);
    Trial trial{histories_};
    const Problem problem{[&](double t, const State& y) { return slope(t, y, trial); },
                          [&](const State& change) { return norm(change); },
                          [&](double t, const State&) { inspect(t, trial); },
                          [&] { return rough(); }};
    try {
      controller_.step(problem, y_, pace_, end);
    } catch (const Stalled& error) {
      throw RunError(text("the run ", error.what(), ". ", cause_of_stall(trial)));
    }
    histories_ = std::move(trial.histories);
    for (std::size_t i = 0; i < bodies_.size(); ++i) {
      if (trial.contacts[i].push.rows() > 0) repelled_times_[i] += pace_.time - before;
      watch(bodies_[i], trial.motion->crowd[static_cast<Index>(i)], trial.contacts[i]);
    }
    if (flowed == flowing()) return std::move(trial.motion);
    restart();
    return nullptr;
  }

 private:
  /// What the evaluations within a step leave behind. The last one is at the step's end.
  struct Trial {
    std::vector<History> histories;
    std::unique_ptr<Motion> motion = {};
    std::vector<Contact> contacts = {};
    std::string trouble = {};
  };

  void restart() { pace_.step = pace_.longest_step = 0; }

  Vectors part(const State& y, Index i) const {
    return unflatten(y.segment(offsets_[i], offsets_[i + 1] - offsets_[i]));
  }

  std::vector<Vectors> split(const State& y) const {
    std::vector<Vectors> parts(bodies_.size());
    for (Index i = 0; i < std::ssize(parts); ++i) parts[i] = part(y, i);
    return parts;
  }

  double size(std::size_t i, const Vectors& change) const {
    return std::sqrt(bodies_[i].grid()->mean_square_factor()) * change.norm() / bodies_[i].radius();
  }

  double norm(const State& change) const {
    const auto parts = split(change);
    double largest = 0;
    for (std::size_t i = 0; i < parts.size(); ++i) largest = std::max(largest, size(i, parts[i]));
    return context_->team->largest(change.allFinite() ? largest : NAN);
  }

  State rough() const {
    return flat(stacked(bodies_, [](const Body& body) -> Vectors {
      return body.radius() * unflatten(rough_vector(3 * body.grid()->state_rows()));
    }));
  }

  // A stage that cannot be evaluated gives NaN, so that the step is tried again, shorter.
  State slope(double t, const State& y, Trial& trial) const {
    std::vector<Vectors> states = split(y);
    bool wild = !y.allFinite();
    for (std::size_t i = 0; i < states.size(); ++i) {
      const Discretization& grid = *bodies_[i].grid();
      wild = wild || size(i, grid.shifted(states[i], -grid.mean(states[i]))) > 100;
    }
    if (context_->team->any(wild)) return State::Constant(y.size(), NAN);
    trial.motion.reset();
    trial.motion =
        std::make_unique<Motion>(*context_, bodies_, states, t, flowing(), trial.histories);
    const Motion& motion = *trial.motion;
    if (!motion.trouble.empty()) {
      trial.trouble = motion.trouble;
      return State::Constant(y.size(), NAN);
    }
    trial.contacts = contacts(*context_, bodies_, motion);
    for_each_capsule(motion.crowd.own(), [&](Index i) {
      states[i] = rate_of_change(context_->setup.numerics, bodies_[i], motion.crowd[i],
                                 motion.velocities[i], trial.contacts[i]);
    });
    return flat(stacked(states, std::identity{}));
  }

  void inspect(double t, const Trial& trial) const {
    context_->team->together<RunError>([&] {
      if (!trial.motion->trouble.empty())
        throw RunError(text("at time ", t, " ", trial.motion->trouble));
      for (std::size_t i = 0; i < bodies_.size(); ++i) {
        if (!trial.contacts[i].crossing.empty()) {
          throw RunError(text("at time ", t, " ", trial.contacts[i].crossing,
                              ". The likely cause is a gap too thin for the grid: raise the "
                              "resolution or repulsion_range, with the repulsion on"));
        }
        const Pose& pose = trial.motion->crowd[static_cast<Index>(i)];
        if (flowing() && slips_on_wall(*context_, pose, t))
          throw RunError(
              text("at time ", t, ", capsule ", bodies_[i].number(), ": ", no_slip_rule));
        if (const std::string what = defect(bodies_[i], pose); !what.empty()) {
          throw RunError(text("capsule ", bodies_[i].number(), " went unstable at time ", t, ": ",
                              what, ". ", likely_cause(bodies_[i], pose)));
        }
      }
    });
  }

  std::string cause_of_stall(const Trial& trial) const {
    if (!trial.trouble.empty()) return "The cause is that " + trial.trouble;
    return "The likely cause is a flow or a law that is singular, a collapsing shape, or a "
           "tolerance below the noise of the sums";
  }

  const Context* context_;
  Controller controller_;
  std::vector<Body> bodies_;
  std::vector<History> histories_;
  std::vector<double> repelled_times_;
  std::vector<Index> offsets_{0};  // of each capsule in y, and of the end
  State y_;
  Pace pace_;
};

}  // namespace pouflow::detail
