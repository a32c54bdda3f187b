#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/backends/cpu_sum.hpp"
#include "pouflow/stokes/backends/source_packs.hpp"
#include "pouflow/stokes/kernels/both_layers.hpp"
#include "pouflow/stokes/sum_batch.hpp"

// Batches of layer sums on the CPU. The sums of one surface and rule share their sources, and a
// single and a double layer go through one kernel.
namespace pouflow::detail {

/// A surface's sources in the layout of the kernels for its layers.
template <std::floating_point Real>
class PackedLayers {
 public:
  PackedLayers(const SampledSurface& surface, const LayerSources& sources)
      : has_forces_(sources.forces.rows() > 0),
        has_stresslets_(sources.densities.rows() > 0),
        staging_(staging_of(surface, sources)),
        packs_(packs_of(sources)) {}

  Vectors operator()(const LayerSum& sum) const {
    if (!has_stresslets_) return with<Stokeslet<Math>, SmoothStokeslet<Math>>(sum);
    return has_forces_ ? with<BothLayers<Math>, SmoothBothLayers<Math>>(sum)
                       : with<Stresslet<Math>, SmoothStresslet<Math>>(sum);
  }

 private:
  using Packs = SourcePacks<Real>;
  using Math = typename Packs::Math;

  /// That of the stresslets. The forces are scaled so that their sums have the same unit.
  static Staging staging_of(const SampledSurface& surface, const LayerSources& sources) {
    Staging staging(surface.center, surface.bounding_radius, 0, true);
    staging.weaken =
        1 / power_of_two_above(std::max(largest_magnitude(sources.densities),
                                        staging.shrink * largest_magnitude(sources.forces)));
    return staging;
  }

  Packs packs_of(const LayerSources& in) const {
    std::vector<typename Packs::Triples> columns{
        {&in.points, staging_.shrink, Vector3(staging_.origin)}};
    if (has_stresslets_) {
      columns.push_back({&in.densities, staging_.weaken});
      columns.push_back({&in.normals, staging_.normal_factor<Math>()});
    }
    if (has_forces_) {
      for (const double factor : Staging::force_factors<Math>())
        columns.push_back({&in.forces, staging_.weaken * staging_.shrink * factor});
    }
    return Packs(columns);
  }

  template <PairKernel Plain, PairKernel Smooth>
  Vectors with(const LayerSum& sum) const {
    const PairSum pairs = sum.of({sum.plan->targets, sum.plan->targets});
    return sum.is_regularized() ? flow(smooth_kernel<Smooth>(pairs.smoothing), pairs)
                                : flow(Plain{}, pairs);
  }

  /// It reads only the targets' arrays.
  template <PairKernel Kernel>
  Vectors flow(const Kernel& kernel, const PairSum& sum) const {
    constexpr Index tile = Packs::tile;
    const TargetArrays targets = TargetArrays::of(sum);
    const Index count = targets.count;
    const Index task_size = tile * (1 + 16384 / packs_.size());
    Vectors result(count, 3);
    parallel_tasks((count + task_size - 1) / task_size, [&](Index task) {
      for (Index first = task * task_size; first < std::min(count, (task + 1) * task_size);
           first += tile) {
        std::array<Real, tile * Kernel::target_width> rows;
        for (Index t = 0; t < tile; ++t)
          staging_.put_target<Kernel>(targets, std::min(first + t, count - 1),
                                      &rows[t * Kernel::target_width]);
        const auto sums = packs_.sum(kernel, rows.data());
        for (Index t = 0; t < std::min(tile, count - first); ++t) {
          for (int c = 0; c < 3; ++c) result(first + t, c) = staging_.scale() * sums[t][c];
        }
      }
    });
    return result;
  }

  bool has_forces_, has_stresslets_;
  Staging staging_;
  Packs packs_;
};

/// The kernels of a wall's images take one layer at a time.
inline Vectors image_flow(const LayerSum& sum, const LayerSources& sources) {
  Vectors flow = zeros(sum.plan->targets.rows());
  if (sum.layers.single_layer != nullptr) flow = cpu_sum(sum.of({sources.points, sources.forces}));
  if (sum.layers.double_layer != nullptr)
    add_scaled(flow, 1, cpu_sum(sum.of({sources.points, sources.densities, &sources.normals})));
  return flow;
}

/// For sums that have the same surface, rule and layers.
inline void sum_with_shared_sources(std::span<const LayerSum> sums, Vectors* values) {
  LayerSources& kept = sums.front().plan->kept;
  LayerSources sources = sums.front().sources(std::exchange(kept, {}));
  std::optional<PackedLayers<float>> in_single;
  std::optional<PackedLayers<double>> in_full;
  const auto packed_sum = [&](auto& packed, const LayerSum& sum) {
    if (!packed) packed.emplace(*sum.plan->surface, sources);
    return (*packed)(sum);
  };
  for (const LayerSum& sum : sums) {
    if (sum.plan->heights.size() > 0) {
      *values++ = image_flow(sum, sources);
    } else {
      *values++ = sum.plan->precision == Precision::single ? packed_sum(in_single, sum)
                                                           : packed_sum(in_full, sum);
    }
  }
  // Only a linear solve has double layers, and it will sum them again.
  if (sums.front().layers.double_layer != nullptr && sums.front().plan->rule != nullptr)
    kept = {.points = std::move(sources.points), .normals = std::move(sources.normals)};
}

/// No two sums may have the same plan.
POUFLOW_ENTRY std::vector<Vectors> cpu_layers(std::span<const LayerSum> sums) {
  std::vector<Index> firsts;
  for (Index i = 0; i < std::ssize(sums); ++i) {
    if (i == 0 || !sums[i].has_sources_of(sums[i - 1])) firsts.push_back(i);
  }
  firsts.push_back(std::ssize(sums));
  std::vector<Vectors> values(sums.size());
  for_each_sum(std::ssize(firsts) - 1, [&](Index k) {
    sum_with_shared_sources(sums.subspan(firsts[k], firsts[k + 1] - firsts[k]), &values[firsts[k]]);
  });
  return values;
}

}  // namespace pouflow::detail
