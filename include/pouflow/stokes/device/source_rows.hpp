#pragma once

#include "pouflow/runtime/executor/executor.hpp"
#include "pouflow/stokes/device/jobs.hpp"
#include "pouflow/stokes/kernels/staging.hpp"

// How a device puts sources into the layout of its kernels. All pointers are to device memory.
namespace pouflow::detail {

/// Point sources, each with a force, a stresslet or both. What they lack is null.
struct SourceArrays {
  Index count = 0;
  const double *points = nullptr, *forces = nullptr, *densities = nullptr, *normals = nullptr;
  /// Factors of the forces.
  const double* weights = nullptr;
};

/// A source as every kernel reads it on a device: a position, and then a force, or else a density,
/// a normal and any force. It is aligned, so that a thread loads 16 bytes at a time.
template <std::floating_point Real>
struct alignas(16) SourceRow {
  Real values[12];
};

/// The sources of one or more sums.
struct SourceJob {
  long first_source;
  SourceArrays in;
  /// That of stresslets. The forces are scaled so that their sums have the same unit.
  Staging staging;

  POUFLOW_SHARED SourceJob(long first, const SourceArrays& sources, const Vector3& center,
                           double half_width)
      : first_source(first), in(sources), staging(center, half_width, 0, true) {}

  POUFLOW_INLINE double force_factor(long i) const {
    return staging.shrink * (in.weights != nullptr ? in.weights[i] : 1);
  }

  template <std::floating_point Real>
  POUFLOW_INLINE SourceRow<Real> row(long i) const {
    SourceRow<Real> result{};
    staging.put_position(in.points + 3 * i, result.values);
    if (in.densities != nullptr) {
      staging.put_source<Stresslet<OneLane<Real>>>(in.points + 3 * i, in.densities + 3 * i,
                                                   in.normals + 3 * i, result.values);
    }
    for (int k = 0; k < 3 && in.forces != nullptr; ++k) {
      const auto force = static_cast<Real>(staging.weaken * force_factor(i) * in.forces[3 * i + k]);
      // Two fixed places keep the row in registers.
      if (in.densities != nullptr) result.values[9 + k] = force;
      if (in.densities == nullptr) result.values[3 + k] = force;
    }
    return result;
  }
};

/// An item is a job, whose strengths it scales to about one.
struct ScaleSources {
  SourceJob* jobs;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SourceJob job = jobs[item];
    const double largest = team.largest(3 * job.in.count, [&](Index i) {
      const double force =
          job.in.forces != nullptr ? job.force_factor(i / 3) * job.in.forces[i] : 0;
      const double density = job.in.densities != nullptr ? job.in.densities[i] : 0;
      return std::max(std::abs(force), std::abs(density));
    });
    store(team, &jobs[item].staging.weaken, 1 / power_of_two_above(largest));
  }
};

/// Staged sources. A precision that no sum takes is null.
struct SourceRows {
  SourceRow<float>* in_single = nullptr;
  SourceRow<double>* in_full = nullptr;

  template <std::floating_point Real>
  const SourceRow<Real>* of() const {
    if constexpr (std::same_as<Real, float>) {
      return in_single;
    } else {
      return in_full;
    }
  }
};

/// An item is a source.
struct StageSources {
  Jobs<SourceJob> jobs;
  SourceRows rows;
  /// The source that each row takes; null if they keep their order.
  const Index* order = nullptr;

  POUFLOW_INLINE void operator()(long item) const {
    const SourceJob& job = jobs.owner_of<&SourceJob::first_source>(item);
    const long own = order != nullptr ? order[item] : item - job.first_source;
    if (rows.in_single != nullptr) rows.in_single[item] = job.row<float>(own);
    if (rows.in_full != nullptr) rows.in_full[item] = job.row<double>(own);
  }
};

/// Scales and stages the present strengths of jobs that lie on a device.
inline void stage_sources(const Executor& executor, SourceJob* jobs, Index job_count,
                          Index source_count, const SourceRows& rows) {
  executor.run_on_device(job_count, 0, ScaleSources{jobs});
  executor.launch_on_device(source_count, StageSources{{jobs, job_count}, rows});
}

}  // namespace pouflow::detail
