#pragma once

#include <cmath>
#include <filesystem>
#include <optional>
#include <vector>

#include "pouflow/io/output/vtk.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow {

/// How long `run` runs, and what it writes.
struct RunOptions {
  /// The simulated time at which the run ends. It must be positive.
  double end_time = 0;
  /// The time between outputs; zero takes `end_time / 20`. Time 0 and the end are always written.
  double output_interval = 0;
  /// The output times in rising order, in place of `output_interval`.
  std::vector<double> output_times = {};
  /// The result folder, which is made if it does not exist.
  std::filesystem::path directory = "results";
  /// Whether to replace the results that the folder holds.
  bool overwrite = false;
  /// Whether to continue from the folder's checkpoint, if it has one. It excludes `overwrite`.
  bool resume = false;
  /// Every n-th output time, and the last, writes VTK files; zero writes none.
  int vtk_every = 1;
  /// If given, each VTK frame also has the fluid's velocity on this grid.
  std::optional<FluidGrid> fluid_grid = {};
  /// The wall-clock seconds between checkpoints. Each output time writes one too.
  double checkpoint_interval = 60;
  /// Whether to print only warnings.
  bool quiet = false;
  /// The wall-clock seconds within which an unfinished run saves and throws `Interrupted`.
  double wall_clock_limit = INFINITY;
  /// Another run's folder or checkpoint, as for `start_from`. A run that resumes does not read it.
  std::filesystem::path start_from = {};
  /// The start of the time averages in a periodic domain; half of `end_time` if not given.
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
