#pragma once

#include <vector>

#include "pouflow/stokes/device/source_rows.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"

namespace pouflow::detail {

/// An item is one of `parts` shares of a job's rings, so that one large surface fills a device too.
struct Upsample {
  struct Job {
    const GridTransform* grid;
    /// One or two series, and their values at the grid's points.
    const double *first, *second;
    double *of_first, *of_second;
    /// If given, it gets the weighted normals of the first series' surface.
    double* normals;
  };

  const Job* jobs;
  int parts;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Job job = jobs[item / parts];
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
    shapes_.push_back({there, shape, nullptr, points, nullptr, normals});
    if (single_layer != nullptr) {
      strengths_.push_back({there, single_layer, double_layer, forces, densities, nullptr});
    } else {
      strengths_.push_back({there, double_layer, nullptr, densities, nullptr, nullptr});
    }
    scratch_bytes_ = std::max(scratch_bytes_, grid.transform().scratch_bytes());
    return {count, points, forces, densities, normals, placed.here.weights};
  }

  /// Makes the points and the normals. Call it once, after the last `add`.
  void make_shapes() {
    const Upsample::Job* const shapes = arena_.copy(shapes_);
    strength_jobs_ = arena_.copy(strengths_);
    arena_.send();
    run(shapes);
  }

  /// Makes the strengths from the present densities.
  void make_strengths() const { run(strength_jobs_); }

 private:
  void run(const Upsample::Job* jobs) const {
    constexpr Index most_parts = 16;
    const Executor& executor = arena_.executor();
    const Index count = std::ssize(shapes_);
    const Index parts =
        std::clamp<Index>(executor.device()->busy_teams() / (count + 1), 1, most_parts);
    executor.run_on_device(count * parts, scratch_bytes_, Upsample{jobs, static_cast<int>(parts)});
  }

  Arena arena_;
  std::vector<Upsample::Job> shapes_, strengths_;
  const Upsample::Job* strength_jobs_ = nullptr;
  Index scratch_bytes_ = 0;
};

}  // namespace pouflow::detail
