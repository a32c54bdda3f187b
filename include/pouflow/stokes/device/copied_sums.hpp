#pragma once

#include <span>
#include <vector>

#include "pouflow/stokes/device/direct_sums.hpp"
#include "pouflow/stokes/device/fast_sums.hpp"
#include "pouflow/stokes/device/upsampling.hpp"
#include "pouflow/stokes/layer_sum.hpp"

// Sums whose arrays are on the host. Each copies them to a device, and its results back.
namespace pouflow::detail {

inline TargetArrays copied_targets(Arena& arena, const PairSum& sum) {
  const auto copy = [&](const auto* field) {
    return field != nullptr ? arena.borrow(*field) : nullptr;
  };
  return {sum.targets.rows(), copy(&sum.targets), copy(sum.widths), copy(sum.heights),
          copy(sum.subtracted)};
}

inline SourceArrays copied_sources(Arena& arena, const Sources& sources) {
  const double* const points = arena.borrow(sources.points);
  const double* const strengths = arena.borrow(sources.strengths);
  if (sources.normals == nullptr) return {sources.points.rows(), points, strengths};
  return {sources.points.rows(), points, nullptr, strengths, arena.borrow(*sources.normals)};
}

inline Vectors device_direct_sum(const Executor& executor, const PairSum& sum) {
  if (sum.pairs() == 0) return zeros(sum.targets.rows());
  Arena arena(executor);
  const Array<double> results = executor.zeros(sum.targets.size());
  const Bounds bounds = Bounds::around(sum.sources.points, sum.targets);
  DirectSums sums(executor);
  sums.add_sum(
      sums.add_sources(copied_sources(arena, sum.sources), bounds.center(), bounds.half_width()),
      copied_targets(arena, sum), sum.smoothing, KernelChoice::of(sum, false).precision,
      results.data());
  arena.send();
  sums.lay_out();
  sums.run();
  return executor.download(results);
}

/// The sum is not regularized. The tolerance is as in `Fmm`.
inline Vectors device_fast_sum(const Executor& executor, const PairSum& sum, double tolerance) {
  if (sum.pairs() == 0) return zeros(sum.targets.rows());
  if (!all_finite(sum.sources.points) || !all_finite(sum.targets))
    return filled(sum.targets.rows(), NAN);
  Arena arena(executor);
  const SourceArrays sources = copied_sources(arena, sum.sources);
  const TargetArrays targets = copied_targets(arena, sum);
  arena.send();
  const Array<double> results = executor.zeros(sum.targets.size());
  DeviceFmm(executor, sum, tolerance).add_to(results.data(), sources, targets);
  return executor.download(results);
}

inline SourceArrays copied_sources(Arena& arena, DeviceUpsampling& upsampling,
                                   const LayerSum& sum) {
  const SourceRule* rule = sum.plan->rule;
  if (const GaussGrid* grid = rule != nullptr ? rule->grid() : nullptr) {
    const auto series = [&](const Layer* layer) {
      return layer != nullptr ? arena.borrow(layer->density) : nullptr;
    };
    return upsampling.add(*grid, arena.borrow(sum.plan->surface->state),
                          series(sum.layers.single_layer), series(sum.layers.double_layer));
  }
  const LayerSources listed = sum.sources();
  const auto copy = [&](const Vectors& field) { return arena.copy(field.data(), field.size()); };
  return {listed.points.rows(), copy(listed.points), copy(listed.forces), copy(listed.densities),
          copy(listed.normals)};
}

/// All are direct sums, in one batch. Those of one rule that follow each other share their sources.
inline std::vector<Vectors> device_layer_sums(const Executor& executor,
                                              std::span<const LayerSum> batch) {
  RowBlocks rows;
  for (const LayerSum& sum : batch) rows.append(sum.plan->targets.rows());
  const Array<double> results = executor.zeros(3 * rows.total_rows());
  Arena arena(executor);
  DeviceUpsampling upsampling(executor);
  DirectSums sums(executor);
  for (Index i = 0, sources = 0; i < rows.size(); ++i) {
    const PlannedSum& plan = *batch[i].plan;
    if (i == 0 || !batch[i].has_sources_of(batch[i - 1])) {
      sources = sums.add_sources(copied_sources(arena, upsampling, batch[i]), plan.surface->center,
                                 plan.surface->bounding_radius);
    }
    sums.add_sum(sources, copied_targets(arena, batch[i].of({plan.targets, plan.targets})),
                 plan.smoothing, plan.precision, results.data() + 3 * rows.first(i));
  }
  arena.send();
  upsampling.run();
  sums.lay_out();
  sums.run();
  const Vectors all = executor.download(results);
  std::vector<Vectors> values(batch.size());
  rows.stream([&](Index i) { values[i] = rows.part(all, i); });
  return values;
}

}  // namespace pouflow::detail
