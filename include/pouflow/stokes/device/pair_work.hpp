#pragma once

#include <concepts>

#include "pouflow/stokes/device/jobs.hpp"
#include "pouflow/stokes/device/source_rows.hpp"
#include "pouflow/stokes/kernels/both_layers.hpp"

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
  /// Among the tiles of its kernel, and among the numbers of their results.
  long first_tile, first_result;
  const SourceJob* sources;
  long slice_length, slices;
  TargetArrays targets;
  /// The targets, up to a whole tile. The last one fills it up.
  long padded_count;
  /// Slice by slice.
  double* partial_sums;
  /// It adds this multiple of the sum to them.
  double* results;
  double weight = 1;

  /// A job that has yet to be given its places.
  POUFLOW_INLINE static PairJob of(long sources, const TargetArrays& targets, long slice_length,
                                   long tile_width) {
    return {0,
            0,
            nullptr,
            slice_length,
            (sources + slice_length - 1) / slice_length,
            targets,
            (targets.count + tile_width - 1) / tile_width * tile_width,
            nullptr,
            nullptr};
  }

  POUFLOW_INLINE long tiles(long tile_width) const { return slices * (padded_count / tile_width); }
};

/// An item is a tile. Neighbouring threads mostly read the same source, which the cache broadcasts.
template <PairKernel Kernel, int Width = tile_width<Kernel>>
struct SumTiles {
  using Math = typename Kernel::Math;
  using Real = typename Math::Real;
  Kernel kernel;
  Jobs<PairJob> jobs;
  const SourceRow<Real>* sources;

  POUFLOW_INLINE void operator()(long item) const {
    const PairJob& job = jobs.template owner_of<&PairJob::first_tile>(item);
    const long tile = item - job.first_tile;
    const long slice = tile * Width / job.padded_count;
    Targets targets;
    for (int t = 0; t < Width; ++t) {
      const long target = tile * Width - slice * job.padded_count + t;
      job.sources->staging.template put_target<Kernel>(
          job.targets, std::min(target, job.targets.count - 1), targets[t]);
    }
    const long first = slice * job.slice_length;
    const SourceRow<Real>* run = sources + job.sources->first_source + first;
    long left = slice + 1 < job.slices ? job.slice_length : job.sources->in.count - first;
    double totals[3 * Width] = {};
    for (; left > 0; left -= run_length, run += run_length) {
      const int count = left < run_length ? static_cast<int>(left) : run_length;
      Real sums[3 * Width] = {};
      for (int s = 0; s < count; ++s) add_source(run[s], targets, sums);
      for (int c = 0; c < 3 * Width; ++c) totals[c] += sums[c];
    }
    double* partial = job.partial_sums + tile * 3 * Width;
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

/// An item is one component at one target, to whose result it adds. The order of addition is fixed,
/// so runs repeat exactly.
struct AddSlices {
  Jobs<PairJob> jobs;

  POUFLOW_INLINE void operator()(long item) const {
    const PairJob& job = jobs.owner_of<&PairJob::first_result>(item);
    const double* parts = job.partial_sums + (item - job.first_result);
    double sum = 0;
    for (long slice = 0; slice < job.slices; ++slice) sum += parts[3 * slice * job.padded_count];
    job.results[item - job.first_result] += job.weight * job.sources->staging.scale() * sum;
  }
};

}  // namespace pouflow::detail
