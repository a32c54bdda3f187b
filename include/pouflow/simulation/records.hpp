#pragma once

#include <cstdint>
#include <vector>

#include "pouflow/solver/solution_history.hpp"
#include "pouflow/time/stepper.hpp"

// All that a simulation needs, beside its set-up, to go on bit for bit. These lists of fields are
// the checkpoint format: a change needs a new version, and a migration in io/checkpoint.hpp.
namespace pouflow::detail {

inline constexpr std::int64_t checkpoint_version = 4;

/// One capsule in one trajectory. A state that is empty is the starting shape.
struct CapsuleState {
  std::int64_t number = 0, resolution = 0;
  /// Its parts of y, and of the two vectors of the StepperState.
  Vectors state = {}, rhs = {}, stiff_mode = {};
  SolutionHistory history = {};
  /// The length of time for which the repulsion has acted on it.
  double repelled_time = 0;
  /// Its parts of a multistep method's memory. The CapsuleRecord stores them.
  std::vector<Vectors> trend = {};
  Vectors defect = {};
  /// The same for the samples of the slow term, which is the flow of other surfaces.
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
  /// The estimated error that the main and the coarse run share, from before a change of
  /// resolution.
  double inherited_error = 0;
  double latest_error = 0, largest_error = 0;
  /// Of the main run, since the time of the coarse one.
  std::vector<PastResolution> past_resolutions = {};

  template <Archive A>
  void fields(A& a) {
    a(main, coarse, inherited_error, latest_error);
    a(largest_error, past_resolutions, main.trend, main.defect, coarse.trend, coarse.defect,
      main.interactions, coarse.interactions);
  }
};

inline std::vector<CapsuleState> states_in(const std::vector<CapsuleRecord>& records,
                                           CapsuleState CapsuleRecord::*member) {
  std::vector<CapsuleState> states(records.size());
  for (std::size_t i = 0; i < records.size(); ++i) states[i] = records[i].*member;
  return states;
}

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

  template <Archive A>
  void fields(A& a) {
    a(layout, capsules, warned, coarse_failed, main, coarse);
    a(first_format, main.constraint_rate, main.iterations, coarse.constraint_rate,
      coarse.iterations);
    a(main.inherited_lag, coarse.inherited_lag, main.slow.times, main.slow.interval,
      coarse.slow.times, coarse.slow.interval);
    a(main.slide, coarse.slide);
  }
};

struct SavedState {
  RunRecord run;
  /// Of this rank's capsules.
  std::vector<CapsuleRecord> capsules;
};

}  // namespace pouflow::detail
