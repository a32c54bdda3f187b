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

/// The sources of one surface's layers on a Gauss grid, and the jobs that make them.
struct UpsampledLayers {
  Upsample::Job shape, strengths;
  SourceArrays sources;

  /// The number of fields at each source. A layer that is not there is null.
  POUFLOW_INLINE static Index field_count(const double* single_layer, const double* double_layer) {
    return 1 + (single_layer != nullptr ? 1 : 0) + (double_layer != nullptr ? 2 : 0);
  }

  /// From series. The grid has `count` points with these weights, and `fields` has room for them.
  POUFLOW_INLINE static UpsampledLayers of(const GridTransform* grid, Index count,
                                           const double* weights, const double* positions,
                                           const double* single_layer, const double* double_layer,
                                           double* fields) {
    double *const points = fields, *const second = fields + 3 * count;
    double* const forces = single_layer != nullptr ? second : nullptr;
    double* const rest = single_layer != nullptr ? second + 3 * count : second;
    double* const densities = double_layer != nullptr ? rest : nullptr;
    double* const normals = double_layer != nullptr ? rest + 3 * count : nullptr;
    // Not a conditional expression within the braces below, on which nvcc 13.0 crashes.
    Upsample::Job layers{grid, single_layer, double_layer, forces, densities, nullptr};
    if (single_layer == nullptr)
      layers = {grid, double_layer, nullptr, densities, nullptr, nullptr};
    return {{grid, positions, nullptr, points, nullptr, normals},
            layers,
            {count, points, forces, densities, normals, weights}};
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
    const Index count = grid.points().rows();
    const UpsampledLayers own = UpsampledLayers::of(
        placed.there, count, placed.here.weights, shape, single_layer, double_layer,
        arena_.take(3 * count * UpsampledLayers::field_count(single_layer, double_layer)));
    jobs_.insert(jobs_.end(), {own.shape, own.strengths});
    scratch_bytes_ = std::max(scratch_bytes_, grid.transform().scratch_bytes());
    return own.sources;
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
