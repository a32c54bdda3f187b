#pragma once

#include <cmath>
#include <concepts>
#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/stokes/device/fmm_work.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
FmmSchedule schedule_fmm(const PairSum& sum, double tolerance);
}
#else
#include "pouflow/stokes/fmm/scheduler.hpp"
#endif

namespace pouflow::detail {

/// Whether a device's FMM is faster than its direct sum. A tolerance of zero allows none.
inline bool device_takes_fmm(Index sources, Index targets, Precision precision, double tolerance) {
  // An estimate of the crossover on an H100.
  const Index pairs_a_point = precision == Precision::single ? 80'000 : 40'000;
  return tolerance > 0 && sources * targets > pairs_a_point * (sources + targets);
}

/// The adaptive multilevel fast multipole method on a device. The host builds the octree once, for
/// any number of sums with the same points.
class DeviceFmm {
 public:
  /// `sum` has finite points, and is not regularized. Its strengths are not read.
  DeviceFmm(const Executor& executor, const PairSum& sum, double tolerance)
      : DeviceFmm(executor, schedule_fmm(sum, tolerance),
                  KernelChoice::of(sum, sum.sources.normals != nullptr)) {}

  DeviceFmm(const Executor& executor, FmmSchedule schedule, const KernelChoice& choice)
      : arena_(executor),
        schedule_(std::move(schedule)),
        choice_(choice),
        jobs_(arena_.borrow(schedule_.jobs)),
        runs_(arena_.borrow(schedule_.sources)),
        source_order_(arena_.borrow(schedule_.source_order)),
        target_order_(arena_.borrow(schedule_.target_order)),
        expansions_{arena_.borrow(schedule_.expansions),
                    arena_.borrow(schedule_.lattice),
                    schedule_.lattice.rows(),
                    nullptr,
                    nullptr,
                    nullptr},
        multipole_fit_(placed(schedule_.multipole_fit)),
        local_fit_(placed(schedule_.local_fit)) {
    arena_.send();
  }

  /// Adds the sum to `results`. All arrays are on the device, and have the points and the one kind
  /// of source that were planned for.
  void add_to(double* results, const SourceArrays& given, const TargetArrays& at) const {
    const Sum sum = begin(given, true);
    upward_pass(sum);
    finish(sum, at, results);
  }

  // The two halves of a sum on several ranks, whose strengths must be scaled to about one already.
  // The multipole expansions are on the host, as the sources of all boxes.

  std::vector<SourceRow<double>> multipoles(const SourceArrays& given) const {
    const Sum sum = begin(given, false);
    upward_pass(sum);
    std::vector<SourceRow<double>> rows(row_count() / 2);
    executor().copy_out(rows.data(), sum.rows.sources, std::ssize(rows));
    return rows;
  }

  void add_to(double* results, const SourceArrays& given, const TargetArrays& at,
              const std::vector<SourceRow<double>>& multipoles) const {
    const Sum sum = begin(given, false);
    executor().copy_in(sum.rows.sources, multipoles.data(), std::ssize(multipoles));
    finish(sum, at, results);
  }

 private:
  using Full = OneLane<double>;

  const Executor& executor() const { return arena_.executor(); }

  template <ItemWork Work>
  void launch(Index count, const Work& work) const {
    executor().launch_on_device(count, work);
  }

  LevelFit placed(const FmmSchedule::Fit& fit) {
    return {0, fit.rank, arena_.borrow(fit.inner), arena_.borrow(fit.outer), nullptr};
  }

  /// The arrays of one sum.
  struct Sum {
    Arena arena;
    Staging staging;
    SourceJob* job = nullptr;
    SourceRows sources = {};
    ExpansionRows rows = {};
  };

  Index row_count() const { return std::ssize(schedule_.expansions) * schedule_.lattice.rows(); }

  Sum begin(const SourceArrays& given, bool needs_scaling) const {
    const SourceJob job(0, given, schedule_.center, schedule_.half_width);
    Sum sum{Arena(executor()), job.staging};
    Arena& work = sum.arena;
    sum.job = work.copy(&job, 1);
    work.send();
    sum.sources = {
        work.take<SourceRow<float>>(choice_.precision == Precision::single ? given.count : 0),
        work.take<SourceRow<double>>(given.count)};
    if (needs_scaling) executor().run_on_device(1, 0, ScaleSources{sum.job});
    launch(given.count, StageSources{{sum.job, 1}, sum.sources, source_order_});
    sum.rows = expansions_;
    sum.rows.check_points = work.take<FourNumbers>(row_count());
    sum.rows.potentials = work.take<FourNumbers>(row_count());
    sum.rows.sources = work.take<SourceRow<double>>(row_count());
    launch(row_count(), PlaceCheckPoints{sum.rows});
    return sum;
  }

  void upward_pass(const Sum& sum) const {
    from_points(schedule_.p2m, sum);
    fit_levels(schedule_.upward, multipole_fit_, sum.rows);
  }

  /// The downward pass, and the sums at the targets.
  void finish(const Sum& sum, const TargetArrays& at, double* results) const {
    from_points(schedule_.p2l, sum);
    translate(schedule_.m2l, sum.rows.sources, sum.rows);
    fit_levels(schedule_.downward, local_fit_, sum.rows);
    const auto both = executor().array<FourNumbers>(2 * at.count);
    FourNumbers *const targets = both.data(), *const flow = targets + at.count;
    launch(at.count, SortTargets{sum.staging, target_order_, at.points, at.heights, targets, flow});
    if (choice_.images) {
      run<StokesletImage<Full>>(schedule_.far, sum.rows.sources, targets, flow);
    } else {
      run<StokesletWithOutflow<Full>>(schedule_.far, sum.rows.sources, targets, flow);
    }
    with_kernel<Full, OneLane<float>>(choice_, [&]<PairKernel K>(const K&) {
      if constexpr (!K::regularized)
        this->run<K, true>(schedule_.near, sum.sources.of<typename K::Math::Real>(), targets, flow);
    });
    launch(at.count, RestoreOrder{target_order_, flow, sum.job, results});
  }

  void from_points(const FmmSchedule::Pass& pass, const Sum& sum) const {
    if (!choice_.stresslets) return translate(pass, sum.sources.in_full, sum.rows);
    // A staged normal holds the stresslet's factor of -6.
    run<StressletPotentials<Full>>(pass, sum.sources.in_full, sum.rows.check_points,
                                   sum.rows.potentials, -1.0 / 6);
  }

  void translate(const FmmSchedule::Pass& pass, const SourceRow<double>* sources,
                 const ExpansionRows& rows) const {
    run<OutflowPotentials<Full>>(pass, sources, rows.check_points, rows.potentials);
  }

  void fit_levels(const std::vector<FmmSchedule::Level>& levels, LevelFit fit,
                  const ExpansionRows& rows) const {
    for (const auto& [expansions, pass] : levels) {
      translate(pass, rows.sources, rows);
      const auto middle = executor().array<FourNumbers>(expansions.size() * fit.rank);
      fit.first = expansions.first;
      fit.middle = middle.data();
      launch(middle.size(), FitInner{rows, fit});
      launch(expansions.size() * rows.lattice_size, FitOuter{rows, fit});
    }
  }

  template <PairKernel Kernel, bool MayCoincide = false>
  void run(const FmmSchedule::Pass& pass, const SourceRow<typename Kernel::Math::Real>* sources,
           const FourNumbers* targets, FourNumbers* values, double factor = 1) const {
    launch(
        pass.tiles,
        SumRuns<Kernel, MayCoincide>{
            {jobs_ + pass.jobs.first, pass.jobs.size()}, runs_, sources, targets, values, factor});
  }

  Arena arena_;
  FmmSchedule schedule_;
  KernelChoice choice_;
  const FmmSchedule::Job* jobs_;
  const Range* runs_;
  const Index *source_order_, *target_order_;
  ExpansionRows expansions_;
  LevelFit multipole_fit_, local_fit_;
};

}  // namespace pouflow::detail
