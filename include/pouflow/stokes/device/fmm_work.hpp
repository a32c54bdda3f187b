#pragma once

#include <algorithm>

#include "pouflow/stokes/device/pair_work.hpp"
#include "pouflow/stokes/fmm/potentials.hpp"
#include "pouflow/stokes/fmm/schedule.hpp"

// What one device thread does in the passes of an FmmSchedule. All pointers are to device memory.
namespace pouflow::detail {

/// A target's position and any height above a wall; or the values at a target or a check point.
struct alignas(16) FourNumbers {
  double values[4];
};

/// An item is a target, in the schedule's order. Its flow starts at zero.
struct SortTargets {
  Staging staging;
  const Index* order;
  const double *points, *heights;
  FourNumbers *targets, *flow;

  POUFLOW_INLINE void operator()(long item) const {
    FourNumbers target{};
    staging.put_position(points + 3 * order[item], target.values);
    if (heights != nullptr) target.values[3] = staging.shrink * heights[order[item]];
    targets[item] = target;
    flow[item] = {};
  }
};

/// An item is a target, in the schedule's order, to whose result it adds.
struct RestoreOrder {
  const Index* order;
  const FourNumbers* flow;
  const SourceJob* sources;
  double* results;

  POUFLOW_INLINE void operator()(long item) const {
    for (int k = 0; k < 3; ++k)
      results[3 * order[item] + k] += sources->staging.scale() * flow[item].values[k];
  }
};

/// The arrays that have a row for each point of each expansion's lattice.
struct ExpansionRows {
  const FmmSchedule::Expansion* expansions;
  const double* lattice;
  long lattice_size;
  FourNumbers *check_points, *potentials;
  SourceRow<double>* sources;
};

/// An item is a row of the expansions. Its potentials start at zero.
struct PlaceCheckPoints {
  ExpansionRows rows;

  POUFLOW_INLINE void operator()(long item) const {
    const FmmSchedule::Expansion& own = rows.expansions[item / rows.lattice_size];
    FourNumbers point{};
    for (int k = 0; k < 3; ++k)
      point.values[k] =
          own.center[k] + own.check * rows.lattice[3 * (item % rows.lattice_size) + k];
    rows.check_points[item] = point;
    rows.potentials[item] = {};
  }
};

/// An item is a tile of a pass. It adds `factor` times its sums to the values at its targets.
template <PairKernel Kernel, bool MayCoincide>
struct SumRuns {
  using Math = typename Kernel::Math;
  using Real = typename Math::Real;
  static constexpr int width = FmmSchedule::tile_width, outputs = Kernel::outputs;
  Jobs<FmmSchedule::Job> jobs;
  const Range* runs;
  const SourceRow<Real>* sources;
  const FourNumbers* targets;
  FourNumbers* values;
  double factor;

  POUFLOW_INLINE void operator()(long item) const {
    const auto job = jobs.template owner_of<&FmmSchedule::Job::first_tile>(item);
    const long first = job.targets.first + (item - job.first_tile) * width;
    Real tile[width][4];
    for (int t = 0; t < width; ++t) {
      const FourNumbers target = targets[std::min(first + t, job.targets.end - 1)];
      for (int c = 0; c < 4; ++c) tile[t][c] = static_cast<Real>(target.values[c]);
    }
    double totals[width][outputs] = {};
    for (long r = job.sources.first; r < job.sources.end; ++r) {
      const Range run = runs[r];
      for (long from = run.first; from < run.end; from += run_length) {
        const auto count = static_cast<int>(std::min(long{run_length}, run.end - from));
        add_sources(sources + from, count, tile, totals);
      }
    }
    for (int t = 0; t < width; ++t) {
      for (int c = 0; c < outputs && first + t < job.targets.end; ++c)
        values[first + t].values[c] += factor * totals[t][c];
    }
  }

 private:
  POUFLOW_INLINE static void add_sources(const SourceRow<Real>* rows, int count,
                                         const Real (*tile)[4], double (*totals)[outputs]) {
    Real sums[width][outputs] = {};
    for (int s = 0; s < count; ++s) {
      const SourceRow<Real> source = rows[s];
      for (int t = 0; t < width; ++t) {
        Kernel{}.template add<MayCoincide>(Separation<Math>(tile[t], source.values).finish(),
                                           tile[t], source.values, sums[t]);
      }
    }
    for (int t = 0; t < width; ++t) {
      for (int c = 0; c < outputs; ++c) totals[t][c] += sums[t][c];
    }
  }
};

/// An FmmSchedule::Fit, for the expansions from `first` on.
struct LevelFit {
  long first, rank;
  const double *inner, *outer;
  /// Between the two factors: `rank` rows for each expansion.
  FourNumbers* middle;
};

/// An item is a row of a fit's `middle`.
struct FitInner {
  ExpansionRows rows;
  LevelFit fit;

  POUFLOW_INLINE void operator()(long item) const {
    const long expansion = fit.first + item / fit.rank;
    const FmmSchedule::Expansion& own = rows.expansions[expansion];
    const double* entries = fit.inner + item % fit.rank;
    FourNumbers sum{};
    for (long i = 0; i < rows.lattice_size; ++i) {
      // The sums give the fourth potential in the form that is free of the centre.
      FourNumbers potentials = rows.potentials[expansion * rows.lattice_size + i];
      for (int k = 0; k < 3; ++k)
        potentials.values[3] += own.check * rows.lattice[3 * i + k] * potentials.values[k];
      for (int c = 0; c < 4; ++c) sum.values[c] += entries[i * fit.rank] * potentials.values[c];
    }
    for (double& value : sum.values) value *= own.half_width;
    fit.middle[item] = sum;
  }
};

/// An item is an equivalent source: a position, a force and an outflow.
struct FitOuter {
  ExpansionRows rows;
  LevelFit fit;

  POUFLOW_INLINE void operator()(long item) const {
    const long point = item % rows.lattice_size;
    const FmmSchedule::Expansion& own = rows.expansions[fit.first + item / rows.lattice_size];
    const FourNumbers* middle = fit.middle + item / rows.lattice_size * fit.rank;
    double charges[4] = {};
    for (long j = 0; j < fit.rank; ++j) {
      const FourNumbers term = middle[j];
      for (int c = 0; c < 4; ++c)
        charges[c] += fit.outer[j * rows.lattice_size + point] * term.values[c];
    }
    SourceRow<double> source{};
    source.values[6] = -charges[3];
    for (int k = 0; k < 3; ++k) {
      const double arm = own.equivalent * rows.lattice[3 * point + k];
      source.values[k] = own.center[k] + arm;
      source.values[3 + k] = charges[k];
      source.values[6] += arm * charges[k];
    }
    rows.sources[fit.first * rows.lattice_size + item] = source;
  }
};

}  // namespace pouflow::detail
