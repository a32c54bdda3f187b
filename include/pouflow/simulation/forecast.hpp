#pragma once

#include <cstdint>

#include "pouflow/analysis/results.hpp"
#include "pouflow/support/errors.hpp"

namespace pouflow::detail {

/// How much work a run still needs at its recent rate of progress. It counts evaluations, not
/// seconds, so that all ranks and all machines agree.
class Forecast {
 public:
  Forecast(double time, const Statistics& counts) : time_(time), latest_(time), counts_(counts) {}

  /// Call after each step. Throws if `end` is too many evaluations away.
  void update(double time, const Statistics& counts, double end) {
    // A run that has gone back has finer grids and another rate of progress, so start over.
    if (time < latest_) *this = Forecast(time, counts);
    latest_ = time;
    const std::int64_t evaluations = counts.evaluations - counts_.evaluations;
    const std::int64_t steps = counts.steps - counts_.steps;
    if (evaluations < 500 || steps < 5) return;
    const double progress = (time - time_) / static_cast<double>(evaluations);
    // Tiny steps give no forecast while they still grow, or if they have only just become tiny.
    steady_windows_ =
        progress < 1.5 * progress_ && progress > progress_ / 10 ? steady_windows_ + 1 : 0;
    const double step = (time - time_) / static_cast<double>(steps);
    progress_ = progress;
    time_ = time;
    counts_ = counts;
    if (evaluations_to(end) <= most_evaluations) return;
    throw RunError(text("the run cannot end in any sane time: at time ", time,
                        " its steps are only ", step, " long, so time ", end, " is ",
                        evaluations_to(end), " evaluations away. ", likely_cause));
  }

  /// The evaluations still needed to reach `end`; zero until the rate of progress is steady.
  double evaluations_to(double end) const {
    return steady_windows_ >= 3 ? (end - time_) / progress_ : 0;
  }

  static constexpr const char* likely_cause =
      "The likely cause is a time or a modulus in the wrong units, or a tolerance below the noise "
      "of the sums";

 private:
  static constexpr double most_evaluations =
      1e8;  // weeks, for one capsule at the default resolution

  double time_, latest_;  // at the start of the window, and after the last step
  Statistics counts_;
  double progress_ = 0;  // time per evaluation, in the latest window of steps
  int steady_windows_ = 0;
};

}  // namespace pouflow::detail
