#pragma once

#include <memory>
#include <vector>

#include "pouflow/runtime/executor/device_of.hpp"
#include "pouflow/stokes/device/copied_sums.hpp"
#include "pouflow/stokes/device/ewald_sums.hpp"
#include "pouflow/stokes/fmm/request.hpp"
#include "pouflow/stokes/sum_batch.hpp"

namespace pouflow::detail {

template <Arithmetic A>
using TileKernels =
    Kernels<SumTiles<Stokeslet<A>>, SumTiles<Stresslet<A>>, SumTiles<BothLayers<A>>,
            SumTiles<SmoothStokeslet<A>>, SumTiles<SmoothStresslet<A>>,
            SumTiles<SmoothBothLayers<A>>, SumRuns<Stokeslet<A>, true>, SumRuns<Stresslet<A>, true>,
            StageImages<typename A::Real>, SumNearImages<typename A::Real>>;

/// Those that are only in double precision.
template <Arithmetic A>
using FullKernels =
    Kernels<SumTiles<StokesletImage<A>>, SumTiles<StressletImage<A>>, SumTiles<BothImages<A>>,
            SumRuns<StokesletImage<A>, true>, SumRuns<StressletImage<A>, true>,
            SumRuns<StokesletImage<A>, false>, SumRuns<StokesletWithOutflow<A>, false>,
            SumRuns<StressletPotentials<A>, false>, SumRuns<OutflowPotentials<A>, false>,
            Clear<double>, Clear<Index>, ScanRows, SortKeys, ListImages, SortImages, PlaceOnMesh,
            Upsample, ScaleSources, StageSources, AddSlices, SortTargets, RestoreOrder,
            PlaceCheckPoints, FitInner, FitOuter, MakeSplines, MakeMoments, GatherDensities,
            SolveModes, InterpolateVelocity>;

/// All that the device backends do, on any device. Copies share the device.
template <std::derived_from<Device> D>
struct DeviceSums {
  std::shared_ptr<D> device;
  /// Of the FMM; zero for direct sums.
  double tolerance = 0;

  Executor executor() const { return Executor(device); }

  DeviceSums with_default_tolerance(double fallback) const {
    require_fast_tolerance(given_or(tolerance, fallback));
    return {device, given_or(tolerance, fallback)};
  }

  Vectors operator()(const PairSum& sum) const {
    const bool is_fast = sum.widths == nullptr &&
                         device_takes_fmm(sum.sources.points.rows(), sum.targets.rows(),
                                          KernelChoice::of(sum, false).precision, tolerance);
    return is_fast ? device_fast_sum(executor(), sum, tolerance)
                   : device_direct_sum(executor(), sum);
  }

  std::vector<Vectors> sum_batch(const SumBatch& batch) const {
    return device_layer_sums(executor(), Internals::of(batch));
  }
};

template <DeviceRuntime Runtime>
DeviceSums<DeviceOf<Runtime>> device_sums(const Runtime& runtime) {
  DeviceOf<Runtime>::compile(TileKernels<OneLane<float>>{});
  DeviceOf<Runtime>::compile(TileKernels<OneLane<double>>{});
  DeviceOf<Runtime>::compile(FullKernels<OneLane<double>>{});
  return {std::make_shared<DeviceOf<Runtime>>(runtime)};
}

}  // namespace pouflow::detail
