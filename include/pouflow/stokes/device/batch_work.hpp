#pragma once

#include "pouflow/stokes/backends/tiling.hpp"
#include "pouflow/stokes/staging.hpp"
#include "pouflow/surface/series_point.hpp"

// What one device thread does in each launch for a batch of layer sums. A launch covers the items
// of many jobs, and a thread finds its job by bisection. All pointers are to device memory.
namespace pouflow::detail {

/// The last of some jobs whose first item, the member `First`, is at or before this one.
template <auto First, std::copyable Job>
POUFLOW_INLINE const Job& job_of(const Job* jobs, long count, long item) {
  long low = 0;
  while (count - low > 1) {
    const long middle = (low + count) / 2;
    (jobs[middle].*First <= item ? low : count) = middle;
  }
  return jobs[low];
}

/// A position, a strength and a weighted normal, which forces leave unset.
inline constexpr long plain_source_width = 9;

/// The sources of one layer on one rule.
struct SourceJob {
  long first;
  /// Where its data begin in the batch: the series of the surface and of the density or, without
  /// a grid, the sources themselves.
  long data;
  /// A direction and a weight for each source.
  const double* grid;
  Recurrence tables;
  bool has_normals;
};

/// The upsampling. An item is a source.
struct MakeSources {
  const SourceJob* jobs;
  long job_count;
  const double* data;
  double* sources;

  POUFLOW_INLINE void operator()(long item) const {
    const SourceJob& job = job_of<&SourceJob::first>(jobs, job_count, item);
    const double* own = data + job.data;
    double* row = sources + item * plain_source_width;
    if (job.grid == nullptr) {
      for (int c = 0; c < plain_source_width; ++c)
        row[c] = own[(item - job.first) * plain_source_width + c];
      return;
    }
    const double* p = job.grid + 4 * (item - job.first);
    const long modes = (job.tables.degree + 1L) * (job.tables.degree + 1);
    double g[9];
    series_at<false>(job.tables, own + 3 * modes, p, row + 3, g);
    if (!job.has_normals) {
      series_at<false>(job.tables, own, p, row, g);
      for (int c = 0; c < 3; ++c) row[3 + c] *= p[3];
      return;
    }
    series_at<true>(job.tables, own, p, row, g);
    // The cofactors of the gradient map the sphere's normal to the surface's, times its area.
    for (int c = 0; c < 3; ++c) {
      const double* a = g + 3L * ((c + 1) % 3);
      const double* b = g + 3L * ((c + 2) % 3);
      row[6 + c] = p[3] * (p[0] * (a[1] * b[2] - a[2] * b[1]) + p[1] * (a[2] * b[0] - a[0] * b[2]) +
                           p[2] * (a[0] * b[1] - a[1] * b[0]));
    }
  }
};

/// One sum, among those of one kernel.
struct PairJob {
  long first_target, first_source, source_count;
  /// Of its sources among those that `MakeSources` has made.
  long first_made;
  Staging staging;
};

/// An item is a source.
template <PairKernel Kernel>
struct StageSources {
  const PairJob* jobs;
  long job_count;
  const double* made;
  typename Kernel::Math::Real* staged;

  POUFLOW_INLINE void operator()(long item) const {
    const PairJob& job = job_of<&PairJob::first_source>(jobs, job_count, item);
    const double* row = made + (job.first_made + item - job.first_source) * plain_source_width;
    job.staging.put_source<Kernel>(row, row + 3, row + 6, staged + item * Kernel::source_width);
  }
};

/// An item is a slice and a target, and has three values in `partial_sums`. Neighbouring threads
/// mostly read the same source.
template <PairKernel Kernel>
struct SumJobs {
  using Real = typename Kernel::Math::Real;
  Kernel kernel;
  const PairJob* jobs;
  long job_count;
  const Real* sources;
  const Real* targets;
  long target_count, slices;
  double* partial_sums;

  POUFLOW_INLINE void operator()(long item) const {
    const long target = item % target_count;
    const PairJob& job = job_of<&PairJob::first_target>(jobs, job_count, target);
    sum_slice(kernel, targets + target * Kernel::target_width,
              sources + job.first_source * Kernel::source_width, job.source_count,
              item / target_count, slices, partial_sums + 3 * item);
  }
};

}  // namespace pouflow::detail
