#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "pouflow/solver/linear/solution_history.hpp"
#include "pouflow/time/stepper.hpp"

// All that a simulation needs, beside its set-up, to resume bit for bit. The lists in `fields` are
// the checkpoint format: a change needs a new version, and a migration in
// io/checkpoint/checkpoint.hpp.
namespace pouflow::detail {

inline constexpr std::int64_t checkpoint_version = 5;

/// One capsule in the main or the coarse run. An empty `state` means the starting shape.
struct CapsuleState {
  std::int64_t number = 0, resolution = 0;
  /// Its parts of y, of `StepperState::rhs` and of `StepperState::stiff_mode`.
  Vectors state = {}, rhs = {}, stiff_mode = {};
  SolutionHistory history = {};
  /// The length of time for which the repulsion has acted on it.
  double repelled_time = 0;
  /// Its parts of the Nordsieck array and of the defect. `CapsuleRecord::fields` stores them.
  std::vector<Vectors> nordsieck = {};
  Vectors defect = {};
  /// Its parts of the far field's samples. `CapsuleRecord::fields` stores these too.
  std::vector<Vectors> interactions = {};

  template <Archive A>
  void fields(A& a) {
    a(number, resolution, state, rhs, stiff_mode, history, repelled_time);
  }
};

/// A resolution that a capsule had up to some time.
struct PastResolution {
  double until = 0;
  std::int64_t resolution = 0;

  template <Archive A>
  void fields(A& a) {
    a(until, resolution);
  }
};

struct CapsuleRecord {
  CapsuleState main, coarse;
  /// The error estimated before the origin last moved. Both runs share it, so their difference no
  /// longer shows it.
  double inherited_error = 0;
  double latest_error = 0, largest_error = 0;
  /// The main run's resolutions over the times that the coarse run has yet to cover.
  std::vector<PastResolution> past_resolutions = {};
  /// The state to which the run would go back, and the minimum resolution set by failed checks.
  CapsuleState origin = {};
  std::int64_t least_resolution = 0;

  template <Archive A>
  void fields(A& a) {
    a(main, coarse, inherited_error, latest_error);
    a(largest_error, past_resolutions, main.nordsieck, main.defect, coarse.nordsieck, coarse.defect,
      main.interactions, coarse.interactions);
    a(origin, least_resolution);
  }
};

inline std::vector<CapsuleState> states_in(const std::vector<CapsuleRecord>& records,
                                           CapsuleState CapsuleRecord::*member) {
  std::vector<CapsuleState> states(records.size());
  for (std::size_t i = 0; i < records.size(); ++i) states[i] = records[i].*member;
  return states;
}

/// What a run must check before it goes on.
enum class Check { none, start, shapes, all };

/// Why a run has stopped checking its error.
enum class Unchecked { no, contact, wide_wall, folds, sensitive };

/// What a run under an accuracy remembers of its checks.
struct CheckRecord {
  /// Whether it began before format 5, when the defaults were a fixed resolution and tolerance.
  std::int64_t has_fixed_defaults = 0;
  /// The accuracy that was asked for, how often the run has gone back to meet it, and how many of
  /// those refinements tightened the tolerances.
  double accuracy = 0;
  std::int64_t refinements = 0, level = 0;
  /// A `Check` and an `Unchecked`, stored as integers.
  std::int64_t due = static_cast<std::int64_t>(Check::start), unchecked = 0;
  double origin_time = 0, origin_slide = 0;
  /// The time of the last check that passed, and the checksum of `PastPhysics` up to that time.
  double passed_at = 0;
  std::int64_t past_physics = 0;
  /// The time of the last check that failed, and its error divided by the allowed one.
  double failed_at = 0, failed_by = 0;
  /// The largest speed so far, which is the unit of the errors of velocities.
  double speed = 0;
  /// Only its counts are used: the work that was thrown away by going back.
  StepperState discarded = {};

  template <Archive A>
  void fields(A& a) {
    a(has_fixed_defaults, accuracy, refinements, level, due, unchecked, origin_time, origin_slide,
      passed_at, past_physics, failed_at, failed_by, speed);
    a(discarded.steps, discarded.rejections, discarded.stiff_steps, discarded.evaluations,
      discarded.iterations);
  }
};

struct RunRecord {
  /// SchemeParameters::layout of the states.
  std::int64_t layout = 0;
  std::int64_t capsules = 0;
  /// One bit for each kind of warning that has been given.
  std::int64_t warned = 0;
  std::int64_t coarse_failed = 0;
  StepperState main = {}, coarse = {};
  /// The checkpoint format of the release that began the run, which decides how meshes are fitted.
  std::int64_t first_format = checkpoint_version;
  std::vector<std::string> warnings = {};
  CheckRecord checks = {};

  template <Archive A>
  void fields(A& a) {
    a(layout, capsules, warned, coarse_failed, main, coarse);
    a(first_format, main.constraint_rate, main.iterations, coarse.constraint_rate,
      coarse.iterations);
    a(main.inherited_lag, coarse.inherited_lag, main.slow.times, main.slow.interval,
      coarse.slow.times, coarse.slow.interval);
    a(main.slide, coarse.slide);
    a(warnings, checks);
  }
};

struct SavedState {
  RunRecord run;
  /// The records of this rank's capsules.
  std::vector<CapsuleRecord> capsules;
};

}  // namespace pouflow::detail
