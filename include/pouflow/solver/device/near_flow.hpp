#pragma once

#include <vector>

#include "pouflow/solver/device/coarse_strengths.hpp"
#include "pouflow/solver/device/near_work.hpp"
#include "pouflow/stokes/device/direct_sums.hpp"

namespace pouflow::detail {

/// The sums on and near all surfaces, for the arrays of one LayerBatch. The device lays them out,
/// and then sums them for each set of densities without a copy.
class DeviceNearFlow {
 public:
  /// All that it refers to must outlive the sums.
  struct Request {
    const SurfaceBatch& surfaces;
    const Sites& sites;
    Index site_count;
    const DeviceNearPoints& near;
    const LayerBatch& layers;
    const CoarseStrengths& coarse;
    /// Of each surface's sum on itself, and of the others.
    Precision on_itself, between;
    /// What it adds to: the flow of other surfaces, and below it that on itself.
    double* flow;
  };

  explicit DeviceNearFlow(const Request& request)
      : request_(request),
        arena_(request.surfaces.executor()),
        double_layers_(request.layers.of(LayerKind::double_layer)),
        values_(arena_.take(3 * request.near.probe_count())),
        subtracted_(arena_.take(has_stresslets() ? 3 * request.near.probe_count() : 0)) {
    plan_sources();
    plan_sums();
    jobs_.take_rows(arena_);
  }

  void add() const {
    const DeviceNearPoints& near = request_.near;
    const Index probes = near.probe_count();
    if (has_stresslets()) {
      executor().launch_on_device(
          probes, GatherSubtracted{request_.sites, near.arrays(), double_layers_, subtracted_});
    }
    executor().launch_on_device(3 * probes, Clear<double>{values_});
    upsample(strengths_);
    jobs_.run(executor());
    executor().launch_on_device(
        probes > 0 ? request_.surfaces.local_targets() : 0,
        GatherFlow{near.arrays(), near.probes_by_row().starts.data(),
                   near.probes_by_row().order.data(), values_, subtracted_, request_.flow});
  }

 private:
  struct Kind {
    SumKind on_device;
    DeviceKernel kernel;
  };

  const Executor& executor() const { return arena_.executor(); }
  bool has_stresslets() const { return double_layers_.states != nullptr; }
  bool has_finest() const {
    return request_.near.probe_count(NearSum::finest) +
               request_.near.probe_count(NearSum::finest_free) >
           0;
  }

  void upsample(const Upsample::Job* jobs) const {
    Upsample::run(executor(), jobs, (has_finest() ? 2 : 1) * request_.surfaces.size(),
                  scratch_bytes_);
  }

  void plan_sources() {
    const SurfaceBatch& surfaces = request_.surfaces;
    const Index count = PlanSources::rules * surfaces.size();
    const Array<Index> firsts = executor().array<Index>(count + 1);
    PlanSources plan{request_.sites,         request_.site_count,
                     request_.near.arrays(), request_.layers.of(LayerKind::single_layer),
                     double_layers_,         request_.coarse.arrays().normals,
                     firsts.data()};
    executor().launch_on_device(count, plan);
    jobs_.source_jobs = count;
    jobs_.source_count = scan(executor(), firsts);
    plan.jobs = jobs_.sources = arena_.take<SourceJob>(count);
    plan.shapes = arena_.take<Upsample::Job>(count);
    strengths_ = plan.strengths = arena_.take<Upsample::Job>(count);
    plan.fields = arena_.take(3 * plan.field_count() * jobs_.source_count);
    executor().launch_on_device(count, plan);
    const Discretization* last = nullptr;
    for (const Discretization* scheme : surfaces.layout().discretizations) {
      if (std::exchange(last, scheme) == scheme) continue;
      const LayerQuadrature& rules = scheme->quadrature();
      const SourceRule& largest = has_finest() ? rules.finest() : rules.upsampled();
      scratch_bytes_ = std::max(scratch_bytes_, largest.grid()->transform().scratch_bytes());
    }
    upsample(plan.shapes);
  }

  Kind kind_of(bool is_on_itself, NearSum sum, Index first_site) const {
    const SurfaceBatch& surfaces = request_.surfaces;
    const LayerQuadrature& rules = surfaces.layout().discretizations.front()->quadrature();
    const bool is_own = is_on_itself && sum == NearSum::upsampled;
    const bool is_image = !is_on_itself && request_.sites.is_image(first_site);
    // Off the surface, widths are there only for the subtraction.
    const bool is_free = subtracts(sum, is_image);
    const bool has_widths = is_free && (is_own || sum != NearSum::upsampled || has_stresslets());
    const DeviceKernel kernel = DeviceKernel::of(
        request_.layers.has(LayerKind::single_layer), has_stresslets(), has_widths,
        is_image && !is_free, is_own ? rules.options().smoothing : Smoothing::ninth_order,
        is_own ? request_.on_itself : request_.between);
    // The first surface's rules stand for all, since this only balances the work.
    const Index sources = sum == NearSum::coarse      ? surfaces.targets().rows(0)
                          : sum == NearSum::upsampled ? rules.upsampled().size()
                                                      : rules.finest().size();
    const Index targets = is_on_itself ? surfaces.local_targets() : request_.near.probe_count(sum);
    return {{is_on_itself, sum, first_site, has_widths, is_image && !is_free, kernel.tile_width(),
             DirectJobs::slice_length(executor(), kernel, sources * targets), nullptr},
            kernel};
  }

  std::vector<Kind> kinds() const {
    std::vector<Kind> all{kind_of(true, NearSum::upsampled, 0)};
    if (request_.sites.direct_terms > 0) all.push_back(kind_of(true, NearSum::coarse, 0));
    for (Index site = 0; site < request_.site_count; site += request_.surfaces.size()) {
      for (int row = 0; row < ProbeArrays::sums; ++row) {
        const auto sum = static_cast<NearSum>(row);
        const bool exists = sum != NearSum::finest_free || request_.sites.is_image(site);
        if (exists && request_.near.probe_count(sum) > 0) all.push_back(kind_of(false, sum, site));
      }
    }
    return all;
  }

  void plan_sums() {
    const SurfaceBatch& surfaces = request_.surfaces;
    const std::vector<Kind> all = kinds();
    const Index count = surfaces.size(), rows = 3 * std::ssize(all);
    double* const widths = arena_.take(surfaces.local_targets());
    executor().run_on_device(surfaces.local_count(), 0, FindWidths{surfaces.views(), widths});
    const Array<Index> firsts = executor().array<Index>(rows * (count + 1));
    PlanSums plan{request_.sites, request_.near.arrays(),
                  jobs_.sources,  {},
                  widths,         double_layers_.values,
                  subtracted_,    values_,
                  request_.flow,  request_.flow + 3 * surfaces.local_targets(),
                  firsts.data()};
    for (Index k = 0; k < std::ssize(all); ++k) plan.kinds[k] = all[k].on_device;
    executor().launch_on_device(std::ssize(all) * count, plan);
    const Array<Index> totals = executor().on_host(scan_rows(executor(), firsts, rows));
    plan.jobs = arena_.take<PairJob>(std::ssize(all) * count);
    for (Index k = 0; k < std::ssize(all); ++k) {
      const Index* const own = totals.data() + 3 * k;
      plan.kinds[k].partial_sums = arena_.take(3 * plan.kinds[k].tile_width * own[0]);
      jobs_.launches.push_back({all[k].kernel, {plan.jobs + k * count, count}, own[0], own[1]});
      jobs_.pairs += static_cast<double>(own[2]);
    }
    executor().launch_on_device(std::ssize(all) * count, plan);
  }

  Request request_;
  Arena arena_;
  LayerArrays double_layers_;
  double *values_, *subtracted_;  // at the probes
  DirectJobs jobs_;
  const Upsample::Job* strengths_ = nullptr;
  Index scratch_bytes_ = 0;
};

}  // namespace pouflow::detail
