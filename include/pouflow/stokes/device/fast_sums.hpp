#pragma once

#include <cmath>
#include <concepts>
#include <vector>

#include "pouflow/stokes/device/fmm_work.hpp"
#include "pouflow/stokes/device/link.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
FmmSchedule schedule_fmm(const PairSum& sum, double tolerance);
}
#else
#include "pouflow/stokes/fmm/scheduler.hpp"
#endif

namespace pouflow::detail {

/// The adaptive multilevel fast multipole method on a device. The host builds the octree.
template <Device D>
class FastSums {
 public:
  explicit FastSums(DeviceLink<D>& link) : link_(&link) {}

  Vectors operator()(const PairSum& sum, const FmmSchedule& schedule) {
    const KernelChoice choice = KernelChoice::of(sum, schedule.staging.has_normals);
    jobs_ = link_->upload(jobs_memory_, schedule.jobs);
    runs_ = link_->upload(runs_memory_, schedule.sources);
    const SourceRows sources = sorted_sources(sum.sources, schedule, choice.precision);
    const ExpansionRows expansions = expansions_of(sources, schedule);

    const Index count = sum.targets.rows();
    const Index* order = link_->upload(order_, schedule.target_order);
    auto* targets = targets_.template reserve<FourNumbers>(count);
    auto* flow = flow_.template reserve<FourNumbers>(count);
    link_->launch(
        count,
        SortTargets{schedule.staging, order, link_->upload(points_, sum.targets),
                    choice.images ? link_->upload(heights_, sum.heights->data(), count) : nullptr,
                    targets, flow});
    if (choice.images) {
      run<StokesletImage<Full>>(schedule.far, expansions.sources, targets, flow);
    } else {
      run<StokesletWithOutflow<Full>>(schedule.far, expansions.sources, targets, flow);
    }
    with_kernel<Full, OneLane<float>>(choice, [&]<PairKernel K>(const K&) {
      if constexpr (!K::regularized)
        this->run<K, true>(schedule.near, sources.of<typename K::Math::Real>(), targets, flow);
    });

    Vectors result(count, 3);
    auto* results = results_.template reserve<double>(result.size());
    link_->launch(count, RestoreOrder{order, flow, schedule.staging.scale(), results});
    parallel_copy(link_->download(results, result.size()), result.size(), result.data());
    return result;
  }

 private:
  using Memory = typename DeviceLink<D>::Memory;
  using Full = OneLane<double>;

  SourceRows sorted_sources(const Sources& given, const FmmSchedule& schedule,
                            Precision precision) {
    const Index count = given.points.rows();
    SourceRows rows{nullptr, full_rows_.template reserve<SourceRow<double>>(count)};
    if (precision == Precision::single)
      rows.in_single = single_rows_.template reserve<SourceRow<float>>(count);
    link_->launch(
        count,
        SortSources{
            schedule.staging, link_->upload(order_, schedule.source_order),
            link_->upload(points_, given.points), link_->upload(strengths_, given.strengths),
            given.normals != nullptr ? link_->upload(normals_, *given.normals) : nullptr, rows});
    return rows;
  }

  /// The upward and the downward pass.
  ExpansionRows expansions_of(const SourceRows& sources, const FmmSchedule& schedule) {
    const Index count = std::ssize(schedule.expansions) * schedule.lattice.rows();
    const ExpansionRows rows{link_->upload(expansions_, schedule.expansions),
                             link_->upload(lattice_, schedule.lattice),
                             schedule.lattice.rows(),
                             check_points_.template reserve<FourNumbers>(count),
                             potentials_.template reserve<FourNumbers>(count),
                             equivalents_.template reserve<SourceRow<double>>(count)};
    link_->launch(count, PlaceCheckPoints{rows});
    if (schedule.staging.has_normals) {
      // A staged normal holds the stresslet's factor of -6.
      run<StressletPotentials<Full>>(schedule.from_points, sources.in_full, rows.check_points,
                                     rows.potentials, -1.0 / 6);
    } else {
      translate(schedule.from_points, sources.in_full, rows);
    }
    fit_levels(schedule.upward, schedule.multipole_fit, rows);
    translate(schedule.m2l, rows.sources, rows);
    fit_levels(schedule.downward, schedule.local_fit, rows);
    return rows;
  }

  void translate(const FmmSchedule::Pass& pass, const SourceRow<double>* sources,
                 const ExpansionRows& rows) {
    run<OutflowPotentials<Full>>(pass, sources, rows.check_points, rows.potentials);
  }

  void fit_levels(const std::vector<FmmSchedule::Level>& levels, const FmmSchedule::Fit& factors,
                  const ExpansionRows& rows) {
    LevelFit fit{0, factors.rank, link_->upload(inner_, factors.inner),
                 link_->upload(outer_, factors.outer), nullptr};
    for (const auto& [expansions, pass] : levels) {
      translate(pass, rows.sources, rows);
      fit.first = expansions.first;
      fit.middle = middle_.template reserve<FourNumbers>(expansions.size() * fit.rank);
      link_->launch(expansions.size() * fit.rank, FitInner{rows, fit});
      link_->launch(expansions.size() * rows.lattice_size, FitOuter{rows, fit});
    }
  }

  template <PairKernel Kernel, bool MayCoincide = false>
  void run(const FmmSchedule::Pass& pass, const SourceRow<typename Kernel::Math::Real>* sources,
           const FourNumbers* targets, FourNumbers* values, double factor = 1) {
    link_->launch(
        pass.tiles,
        SumRuns<Kernel, MayCoincide>{
            {jobs_ + pass.jobs.first, pass.jobs.size()}, runs_, sources, targets, values, factor});
  }

  DeviceLink<D>* link_;
  const FmmSchedule::Job* jobs_ = nullptr;
  const Range* runs_ = nullptr;
  Memory jobs_memory_, runs_memory_, order_, points_, strengths_, normals_, heights_;
  Memory single_rows_, full_rows_, targets_, flow_, results_;
  Memory expansions_, lattice_, check_points_, potentials_, equivalents_, inner_, outer_, middle_;
};

}  // namespace pouflow::detail
