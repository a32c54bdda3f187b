#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "pouflow/discretization/cache.hpp"
#include "pouflow/simulation/records.hpp"
#include "pouflow/simulation/resolution_ladder.hpp"
#include "pouflow/time/adams.hpp"

// Fits a saved state to the set-up that takes it up.
namespace pouflow::detail {

/// Of the copy that estimates a capsule's error. The coarsest grids are compared with a finer one,
/// unless an accuracy has chosen them, and so knows that the shape is smooth.
inline int companion_resolution(const Setup& setup, Index capsule, int m) {
  return m >= (setup.adapts(capsule) ? 8 : 10) ? coarsened(m) : m + 3;
}

inline bool is_resolution(std::int64_t m) { return m >= least_resolution && m <= most_resolution; }

inline void require_sound(const CapsuleState& capsule, const SchemeParameters& scheme) {
  require(is_resolution(capsule.resolution), "it is corrupt: a resolution is out of range");
  const Index rows = scheme.state_rows(static_cast<int>(capsule.resolution));
  const auto fits = [&](const Vectors& field) { return field.rows() == rows && all_finite(field); };
  // A membrane's implicit stresses add rows in the linear solve.
  const auto fits_block = [&](const Vectors& rhs, const Vectors& x) {
    return x.rows() >= rows && rhs.rows() == x.rows() && all_finite(rhs) && all_finite(x);
  };
  const SolutionHistory& history = capsule.history;
  require(fits(capsule.state) && fits(capsule.rhs) && fits(capsule.stiff_mode) &&
              std::equal(history.right_hand_sides.begin(), history.right_hand_sides.end(),
                         history.solutions.begin(), history.solutions.end(), fits_block) &&
              std::isfinite(capsule.repelled_time) &&
              std::ssize(capsule.trend) <= StabilizedAdams::most_terms &&
              std::all_of(capsule.trend.begin(), capsule.trend.end(), fits) &&
              std::ssize(capsule.interactions) <= SlowTerm::most_samples &&
              std::all_of(capsule.interactions.begin(), capsule.interactions.end(), fits) &&
              (capsule.defect.rows() == 0 || fits(capsule.defect)),
          "it is corrupt: a capsule's arrays do not fit its resolution");
}

inline void require_sound(const StepperState& stepper) {
  for (const double value : {stepper.time, stepper.step, stepper.longest_step, stepper.last_error,
                             stepper.spectral_radius, stepper.constraint_rate,
                             stepper.inherited_lag, stepper.slow.interval}) {
    require(std::isfinite(value) && value >= 0, "it is corrupt: a time or a step is out of range");
  }
  require(std::isfinite(stepper.slide), "it is corrupt: the slide of its lattice is not finite");
  const std::vector<double>& times = stepper.slow.times;
  const auto is_past = [&](double time) { return time >= 0 && time <= stepper.time; };
  require(std::ssize(times) <= SlowTerm::most_samples &&
              std::all_of(times.begin(), times.end(), is_past) &&
              std::adjacent_find(times.begin(), times.end(), std::less_equal{}) == times.end(),
          "it is corrupt: its times disagree");
  for (const std::int64_t count :
       {stepper.steps, stepper.rejections, stepper.evaluations, stepper.stiff_steps, stepper.streak,
        stepper.radius_age, stepper.iterations}) {
    require(count >= 0 && count < (std::int64_t{1} << 56),
            "it is corrupt: a count is out of range");
  }
}

inline CapsuleState resampled(const CapsuleState& capsule, int resolution,
                              const DiscretizationCache& discretizations) {
  return {.number = capsule.number,
          .resolution = resolution,
          .state = discretizations.at(resolution)
                       .carried(capsule.state, discretizations.at(capsule.resolution)),
          .repelled_time = capsule.repelled_time};
}

/// A capsule that adapts keeps the one that its shape has come to need.
inline int resolution_to_take(const CapsuleState& saved, const Setup& setup) {
  const int m = setup.resolution(saved.number);
  return setup.adapts(saved.number) ? std::max(m, static_cast<int>(saved.resolution)) : m;
}

/// Checks a saved state, and returns whether its resolutions are those of the set-up.
inline bool fits(const SavedState& saved, const Setup& setup, const SchemeParameters& scheme) {
  require(saved.run.capsules == setup.size(), "it holds ", saved.run.capsules,
          " capsules, but the simulation has ", setup.size());
  require(saved.run.layout == scheme.layout(), "it is of the other scheme, or of other charts");
  require(saved.run.first_format >= 1 && saved.run.first_format <= checkpoint_version,
          "it is corrupt: its first format is ", saved.run.first_format);
  require_sound(saved.run.main);
  require_sound(saved.run.coarse);
  require(saved.run.coarse.time <= saved.run.main.time, "it is corrupt: its times disagree");
  bool same = true;
  for (const CapsuleRecord& record : saved.capsules) {
    require_sound(record.main, scheme);
    if (record.coarse.state.rows() > 0) require_sound(record.coarse, scheme);
    const auto is_past = [&](const PastResolution& past) {
      return past.until <= saved.run.main.time && is_resolution(past.resolution);
    };
    require(
        record.coarse.number == record.main.number && is_resolution(record.coarse.resolution) &&
            std::all_of(record.past_resolutions.begin(), record.past_resolutions.end(), is_past) &&
            std::isfinite(record.inherited_error + record.latest_error + record.largest_error),
        "it is corrupt: a capsule's records disagree");
    same = same && record.main.resolution == resolution_to_take(record.main, setup);
  }
  return same;
}

/// Both copies go on from the main shape, and keep the error that it had gathered.
inline void change_resolution(SavedState& saved, const Setup& setup,
                              const DiscretizationCache& discretizations) {
  for (CapsuleRecord& record : saved.capsules) {
    const int m = resolution_to_take(record.main, setup);
    record.coarse =
        resampled(record.main, companion_resolution(setup, record.main.number, m), discretizations);
    record.past_resolutions.clear();
    record.main = resampled(record.main, m, discretizations);
    record.inherited_error = record.latest_error;
  }
  saved.run.main.step = saved.run.main.longest_step = saved.run.main.spectral_radius = 0;
  saved.run.main.slow = {};
  saved.run.coarse = saved.run.main;
  saved.run.coarse_failed = 0;
}

/// Keeps only the shapes, their errors and the lattice that they fit, at time zero.
inline void forget_past(SavedState& saved, const Setup& setup,
                        const DiscretizationCache& discretizations) {
  for (CapsuleRecord& record : saved.capsules) record.main.repelled_time = 0;
  saved.run.main = {.slide = saved.run.main.slide};
  saved.run.warned = 0;
  change_resolution(saved, setup, discretizations);
}

}  // namespace pouflow::detail
