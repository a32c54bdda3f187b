#pragma once

#include <cstdint>
#include <vector>

#include "pouflow/support/bytes.hpp"
#include "pouflow/time/problem.hpp"

// All that a simulation needs, beside its set-up, to go on bit for bit. These lists of fields are
// the checkpoint format: a change needs a new version in io/checkpoint.hpp, and a migration.
namespace pouflow::detail {

/// A capsule's latest solves for its velocity, newest first.
struct History {
  std::vector<Vectors> sides, solutions;

  template <Archive A>
  void fields(A& a) {
    a(sides, solutions);
  }
};

/// One capsule in one trajectory. A state that is empty is the starting shape.
struct Track {
  std::int64_t number = 0, resolution = 0;
  Vectors state = {}, slope = {}, probe = {};
  History history = {};
  /// The length of time for which the repulsion has acted on it.
  double repelled_time = 0;

  template <Archive A>
  void fields(A& a) {
    a(number, resolution, state, slope, probe, history, repelled_time);
  }
};

struct CapsuleRecord {
  Track main, coarse;
  /// The estimated error that the two tracks share, from before a change of resolution.
  double inherited_error = 0;
  double latest_error = 0;

  template <Archive A>
  void fields(A& a) {
    a(main, coarse, inherited_error, latest_error);
  }
};

struct RunRecord {
  std::int64_t scheme = 0, capsules = 0;
  /// One bit for each kind of warning that has been given.
  std::int64_t warned = 0;
  std::int64_t coarse_failed = 0;
  Pace main = {}, coarse = {};

  template <Archive A>
  void fields(A& a) {
    a(scheme, capsules, warned, coarse_failed, main, coarse);
  }
};

struct SavedState {
  RunRecord run;
  /// Of this rank's capsules.
  std::vector<CapsuleRecord> capsules;
};

}  // namespace pouflow::detail
