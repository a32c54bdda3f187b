#pragma once

#include <vector>

#include "pouflow/stokes/device/source_rows.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"

namespace pouflow::detail {

/// An item is one of `parts` shares of a job's rings, so that one large surface fills a device too.
struct Upsample {
  struct Job {
    /// Null if there is nothing to do.
    const GridTransform* grid;
    /// One or two series, and their values at the grid's points.
    const double *first, *second;
    double *of_first, *of_second;
    /// If given, it gets the weighted normals of the first series' surface.
    double* normals;

    /// The job for a surface's densities, of which either may be null.
    POUFLOW_INLINE static Job of_layers(const GridTransform* grid, const double* single_layer,
                                        const double* double_layer, double* forces,
                                        double* densities) {
      if (single_layer == nullptr)
        return {grid, double_layer, nullptr, densities, nullptr, nullptr};
      return {grid, single_layer, double_layer, forces, densities, nullptr};
    }
  };

  /// Runs jobs that lie on a device.
  static void run(const Executor& executor, const Job* jobs, Index count, Index scratch_bytes) {
    constexpr Index most_parts = 16;
    const Index parts =
        std::clamp<Index>(executor.device()->busy_teams() / (count + 1), 1, most_parts);
    executor.run_on_device(count * parts, scratch_bytes, Upsample{jobs, static_cast<int>(parts)});
  }

  const Job* jobs;
  int parts;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Job job = jobs[item / parts];
    if (job.grid == nullptr) return;
    const GridTransform grid = job.grid->share(static_cast<int>(item % parts), parts);
    if (grid.ring_count == 0) return;
    job.second != nullptr
        ? grid.synthesize(team, job.first, job.second, job.of_first, job.of_second)
        : grid.synthesize(team, job.first, job.of_first);
    if (job.normals != nullptr) grid.weighted_normals(team, job.first, job.normals);
  }
};

/// The sources of layers on Gauss grids, which a device makes from their series. They never leave
/// it.
class DeviceUpsampling {
 public:
  explicit DeviceUpsampling(const Executor& executor) : arena_(executor) {}

  /// Where the sources will lie. The series are on the device, and either density may be null.
  SourceArrays add(const GaussGrid& grid, const double* shape, const double* single_layer,
                   const double* double_layer) {
    const auto placed = grid.transform_on(arena_.executor());
    const GridTransform* const there = placed.there;
    const Index count = grid.points().rows();
    const auto field = [&](bool is_needed) { return arena_.take(is_needed ? 3 * count : 0); };
    double *const points = field(true), *const forces = field(single_layer != nullptr);
    double* const densities = field(double_layer != nullptr);
    double* const normals = field(double_layer != nullptr);
    jobs_.push_back({there, shape, nullptr, points, nullptr, normals});
    jobs_.push_back(Upsample::Job::of_layers(there, single_layer, double_layer, forces, densities));
    scratch_bytes_ = std::max(scratch_bytes_, grid.transform().scratch_bytes());
    return {count, points, forces, densities, normals, placed.here.weights};
  }

  /// Call it once, after the last `add`.
  void run() {
    const Upsample::Job* const jobs = arena_.copy(jobs_);
    arena_.send();
    Upsample::run(arena_.executor(), jobs, std::ssize(jobs_), scratch_bytes_);
  }

 private:
  Arena arena_;
  std::vector<Upsample::Job> jobs_;
  Index scratch_bytes_ = 0;
};

}  // namespace pouflow::detail
