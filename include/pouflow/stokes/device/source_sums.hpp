#pragma once

#include <algorithm>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/stokes/device/pair_work.hpp"

// Plain sums for a kernel that chooses its own pairs, by the place of each target.
namespace pouflow::detail {

/// Some jobs' sources on a device, in one precision.
struct SourceSums {
  SourceJob* jobs = nullptr;
  Index job_count = 0, source_count = 0;
  SourceRows rows = {};

  /// The jobs are yet to be filled in.
  static SourceSums in(Arena& arena, Index job_count, Index source_count, Precision precision) {
    const bool single = precision == Precision::single;
    return {arena.take<SourceJob>(job_count),
            job_count,
            source_count,
            {arena.take<SourceRow<float>>(single ? source_count : 0),
             arena.take<SourceRow<double>>(single ? 0 : source_count)}};
  }

  /// Follows a change of the strengths.
  void stage(const Executor& executor) const {
    stage_sources(executor, jobs, job_count, source_count, rows);
  }

  /// The flow at x of one of a few equal slices of a job's sources. A coincident one gives none.
  POUFLOW_SHARED Vector3 flow(Index job, const Vector3& x, Index slice = 0,
                              Index slices = 1) const {
    const Index count = jobs[job].in.count;
    const Slice own{jobs + job, count * slice / slices, count * (slice + 1) / slices};
    return rows.in_single != nullptr ? own.flow(rows.in_single, x) : own.flow(rows.in_full, x);
  }

 private:
  struct Slice {
    const SourceJob* job;
    Index first, end;

    template <std::floating_point Real>
    POUFLOW_INLINE Vector3 flow(const SourceRow<Real>* all, const Vector3& x) const {
      if (job->in.densities == nullptr) return sum<Stokeslet<OneLane<Real>>>(all, x);
      if (job->in.forces == nullptr) return sum<Stresslet<OneLane<Real>>>(all, x);
      return sum<BothLayers<OneLane<Real>>>(all, x);
    }

    template <PairKernel Kernel, std::floating_point Real>
    POUFLOW_INLINE Vector3 sum(const SourceRow<Real>* all, const Vector3& x) const {
      Real target[3];
      job->staging.put_position(x.data(), target);
      all += job->first_source;
      Vector3 total = uniform_vector(0);
      for (Index from = first; from < end; from += run_length) {
        Real sums[3] = {};
        for (Index s = from, to = std::min(end, from + run_length); s < to; ++s) {
          const SourceRow<Real> source = all[s];
          Kernel{}.template add<true>(Separation<OneLane<Real>>(target, source.values).finish(),
                                      target, source.values, sums);
        }
        total += Vector3(sums[0], sums[1], sums[2]);
      }
      return job->staging.scale() * total;
    }
  };
};

/// The number of slices with which so many targets fill a device.
inline Index filling_slices(const Executor& executor, Index targets) {
  constexpr Index most = 64;
  return std::clamp<Index>(executor.device()->busy_threads() / (targets + 1), 1, most);
}

/// An item is a number, to which it adds its part in each slice.
struct AddParts {
  const double* parts;
  Index slices, count;
  double* sums;

  POUFLOW_INLINE void operator()(long item) const {
    for (Index slice = 0; slice < slices; ++slice) sums[item] += parts[slice * count + item];
  }
};

}  // namespace pouflow::detail
