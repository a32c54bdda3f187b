#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/simulation/discretization.hpp"
#include "pouflow/simulation/records.hpp"

// Fits a saved state to the set-up that takes it up.
namespace pouflow::detail {

/// Of the copy that estimates the error. The coarsest grids are compared with a finer one.
inline int companion_resolution(int m) { return m >= 10 ? (3 * m + 2) / 4 : m + 3; }

inline void require_sound(const Track& track, Scheme scheme) {
  require(track.resolution >= least_resolution && track.resolution <= most_resolution,
          "it is corrupt: a resolution is out of range");
  const Index rows = Recipe::of(scheme, static_cast<int>(track.resolution)).state_rows();
  const auto fits = [&](const Vectors& field) { return field.rows() == rows && field.allFinite(); };
  const History& history = track.history;
  require(fits(track.state) && fits(track.slope) && fits(track.probe) &&
              history.sides.size() == history.solutions.size() &&
              std::all_of(history.sides.begin(), history.sides.end(), fits) &&
              std::all_of(history.solutions.begin(), history.solutions.end(), fits) &&
              std::isfinite(track.repelled_time),
          "it is corrupt: a capsule's arrays do not fit its resolution");
}

inline void require_sound(const Pace& pace) {
  for (const double value :
       {pace.time, pace.step, pace.longest_step, pace.last_error, pace.spectral_radius}) {
    require(std::isfinite(value) && value >= 0, "it is corrupt: a time or a step is out of range");
  }
  for (const std::int64_t count : {pace.steps, pace.rejections, pace.evaluations, pace.stiff_steps,
                                   pace.streak, pace.radius_age}) {
    require(count >= 0 && count < (std::int64_t{1} << 56),
            "it is corrupt: a count is out of range");
  }
}

inline Track resampled(const Track& track, int resolution, DiscretizationPool& pool) {
  const Discretization& from = pool.at(track.resolution);
  const Discretization& to = pool.at(resolution);
  return {.number = track.number,
          .resolution = resolution,
          .state = to.fit(from.at_directions(track.state, to.fitting_points())),
          .repelled_time = track.repelled_time};
}

/// Checks a saved state, and returns whether its resolutions are those of the set-up.
inline bool fits(const SavedState& saved, const Setup& setup) {
  require(saved.run.capsules == setup.size(), "it holds ", saved.run.capsules,
          " capsules, but the simulation has ", setup.size());
  require(saved.run.scheme == static_cast<int>(setup.numerics.scheme), "it is of the other scheme");
  require_sound(saved.run.main);
  require_sound(saved.run.coarse);
  require(saved.run.coarse.time <= saved.run.main.time, "it is corrupt: its times disagree");
  bool same = true;
  for (const CapsuleRecord& record : saved.capsules) {
    require_sound(record.main, setup.numerics.scheme);
    if (record.coarse.state.rows() > 0) require_sound(record.coarse, setup.numerics.scheme);
    require(record.coarse.number == record.main.number &&
                record.coarse.resolution ==
                    companion_resolution(static_cast<int>(record.main.resolution)) &&
                std::isfinite(record.inherited_error + record.latest_error),
            "it is corrupt: a capsule's records disagree");
    same = same && record.main.resolution == setup.resolution(record.main.number);
  }
  return same;
}

/// Both copies go on from the main shape, and keep the error that it had gathered.
inline void change_resolution(SavedState& saved, const Setup& setup) {
  DiscretizationPool pool(setup.numerics.scheme);
  for (CapsuleRecord& record : saved.capsules) {
    const int m = setup.resolution(record.main.number);
    record.coarse = resampled(record.main, companion_resolution(m), pool);
    record.main = resampled(record.main, m, pool);
    record.inherited_error = record.latest_error;
  }
  saved.run.main.step = saved.run.main.longest_step = saved.run.main.spectral_radius = 0;
  saved.run.coarse = saved.run.main;
  saved.run.coarse_failed = 0;
}

}  // namespace pouflow::detail
