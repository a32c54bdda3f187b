#pragma once

#include <concepts>

#include "pouflow/stokes/device/jobs.hpp"
#include "pouflow/stokes/device/source_rows.hpp"
#include "pouflow/stokes/kernels/pair_kernels.hpp"

// How device threads share out the pairs of a batch. A thread takes a tile: a few neighbouring
// targets, and a slice of their sources. All pointers are to device memory.
namespace pouflow::detail {

/// Sources are added in runs of this length, and the runs in doubles, so that rounding does not
/// pile up. A slice is a whole number of runs.
inline constexpr int run_length = 128;

/// Loading a source takes about as long as its arithmetic, so each load serves several targets.
template <PairKernel Kernel>
inline constexpr int tile_width = Kernel::regularized || sizeof(typename Kernel::Math::Real) == 8
                                      ? 2
                                      : 4;

/// One sum of a batch.
struct PairJob {
  /// Among the tiles of its kernel.
  long first_tile;
  long first_source, source_count, slice_length, slices;
  /// Where its targets begin in the batch. They are padded to whole tiles.
  long targets;
  long padded_count;
  /// Of its numbers among the partial sums, which go slice by slice, and among the results.
  long first_partial, first_result;
  /// Turns the kernel's sums into the result.
  double scale;
};

/// An item is a tile. Neighbouring threads mostly read the same source, which the cache broadcasts.
template <PairKernel Kernel, int Width = tile_width<Kernel>>
struct SumTiles {
  using Math = typename Kernel::Math;
  using Real = typename Math::Real;
  Kernel kernel;
  Jobs<PairJob> jobs;
  const double* data;
  const SourceRow<Real>* sources;
  double* partial_sums;

  POUFLOW_INLINE void operator()(long item) const {
    const PairJob& job = jobs.template owner_of<&PairJob::first_tile>(item);
    const long tile = item - job.first_tile;
    const long slice = tile * Width / job.padded_count;
    const Real* given = reinterpret_cast<const Real*>(data + job.targets) +
                        (tile * Width - slice * job.padded_count) * Kernel::target_width;
    Targets targets;
    for (int t = 0; t < Width; ++t) {
      for (int c = 0; c < Kernel::target_width; ++c)
        targets[t][c] = given[t * Kernel::target_width + c];
    }
    const long first = slice * job.slice_length;
    const SourceRow<Real>* run = sources + job.first_source + first;
    long left = slice + 1 < job.slices ? job.slice_length : job.source_count - first;
    double totals[3 * Width] = {};
    for (; left > 0; left -= run_length, run += run_length) {
      const int count = left < run_length ? static_cast<int>(left) : run_length;
      Real sums[3 * Width] = {};
      for (int s = 0; s < count; ++s) add_source(run[s], targets, sums);
      for (int c = 0; c < 3 * Width; ++c) totals[c] += sums[c];
    }
    double* partial = partial_sums + job.first_partial + tile * 3 * Width;
    for (int c = 0; c < 3 * Width; ++c) partial[c] = totals[c];
  }

  using Targets = Real[Width][Kernel::target_width];

  /// One branch serves all the targets, and neighbouring threads mostly take the same.
  POUFLOW_INLINE void add_source(const SourceRow<Real> source, const Targets& targets,
                                 Real* sums) const {
    if constexpr (Kernel::regularized) {
      bool is_far = true;
      for (int t = 0; t < Width; ++t)
        is_far &= Separation<Math>(targets[t], source.values).squared >= targets[t][3];
      if (is_far) return add_pairs<false>(source, targets, sums);
    }
    add_pairs<true>(source, targets, sums);
  }

  template <bool Near>
  POUFLOW_INLINE void add_pairs(const SourceRow<Real>& source, const Targets& targets,
                                Real* sums) const {
    POUFLOW_UNROLL
    for (int t = 0; t < Width; ++t) {
      kernel.template add<Near>(Separation<Math>(targets[t], source.values).finish(), targets[t],
                                source.values, sums + 3 * t);
    }
  }
};

/// An item is one component at one target. The order of addition is fixed, so runs repeat exactly.
struct AddSlices {
  Jobs<PairJob> jobs;
  const double* partial_sums;
  double* results;

  POUFLOW_INLINE void operator()(long item) const {
    const PairJob& job = jobs.owner_of<&PairJob::first_result>(item);
    const double* parts = partial_sums + job.first_partial + (item - job.first_result);
    double sum = 0;
    for (long slice = 0; slice < job.slices; ++slice) sum += parts[3 * slice * job.padded_count];
    results[item] = job.scale * sum;
  }
};

}  // namespace pouflow::detail
