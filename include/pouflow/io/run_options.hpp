#pragma once

#include <cmath>
#include <filesystem>
#include <optional>
#include <vector>

#include "pouflow/io/output/vtk.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow {

struct RunOptions {
  double end_time = 0;
  /// Zero takes a twentieth of the run. Time zero and the end are always written.
  double output_interval = 0;
  /// In place of the interval.
  std::vector<double> output_times = {};
  std::filesystem::path directory = "results";
  /// Replace results that the directory holds, or go on from its checkpoint.
  bool overwrite = false;
  bool resume = false;
  /// Write VTK files at every so many output times; zero writes none.
  int vtk_every = 1;
  std::optional<FluidGrid> fluid_grid = {};
  /// Seconds on the clock between checkpoints. Each output time writes one too.
  double checkpoint_interval = 60;
  /// Print only warnings.
  bool quiet = false;
  /// Seconds on the clock within which the run saves and throws Interrupted, if it has not
  /// finished.
  double wall_clock_limit = INFINITY;
  /// Another run's folder or checkpoint, as for `start_from`. A run that resumes does not read it.
  std::filesystem::path start_from = {};
  /// The time from which the means of a periodic domain count; if not given, half the end time.
  std::optional<double> average_from = {};
};

namespace detail {

inline constexpr double most_outputs = 100'000;
inline constexpr double most_frames = 10'000;

/// Checks the options, and lists the output times from zero to the end.
inline std::vector<double> output_times(const RunOptions& options) {
  const double end = options.end_time;
  require_positive(end, "end_time");
  require_not_negative(options.output_interval, "output_interval");
  require_between(options.checkpoint_interval, 0, INFINITY, "checkpoint_interval");
  require(options.wall_clock_limit > 0, "wall_clock_limit must be positive, but is ",
          options.wall_clock_limit);
  require_not_negative(options.vtk_every, "vtk_every");
  require(!(options.overwrite && options.resume), "overwrite and resume exclude each other");
  require(options.output_times.empty() || options.output_interval == 0,
          "give output_times or output_interval, not both");
  if (options.average_from) {
    require(*options.average_from >= 0 && *options.average_from < end,
            "average_from must be between 0 and end_time, but is ", *options.average_from);
  }
  if (options.fluid_grid) options.fluid_grid->validate();
  const double interval = options.output_interval > 0 ? options.output_interval : end / 20;
  const double count = options.output_times.empty()
                           ? end / interval
                           : static_cast<double>(options.output_times.size());
  const char* key = options.output_times.empty() ? "output_interval" : "output_times";
  require(count <= most_outputs, key, " asks for ", count, " outputs, but the limit is ",
          most_outputs);
  require(options.vtk_every == 0 || count <= most_frames * options.vtk_every, key,
          " asks for more than the limit of ", most_frames, " VTK frames: raise vtk_every");
  std::vector<double> times{0};
  for (int k = 1; options.output_times.empty() && k < count - 1e-9; ++k)
    times.push_back(rounded(k * interval, 15));
  for (const double& time : options.output_times) {
    if (time == 0 && &time == options.output_times.data()) continue;
    require(time > times.back() && !is_before(end, time),
            "output_times must rise and lie between 0 and end_time, but ", time, " does not");
    times.push_back(time);
  }
  while (!is_before(times.back(), end)) times.pop_back();
  times.push_back(end);
  return times;
}

}  // namespace detail
}  // namespace pouflow
