#pragma once

#include <vector>

#include "clouds.hpp"
#include "pouflow/stokes/backends/scalar.hpp"
#include "pouflow/stokes/sum_batch.hpp"

namespace pouflow::testing {

/// Tries the kernels of a single layer, a double layer and both on a wrinkled sphere: on it, off
/// it, at its own coarse sources and behind a wall. The bounds are those of the pair sums.
inline double worst_layer_error_over_bound(const detail::BatchSummation& batch) {
  using namespace detail;
  const Harmonics harmonics(4);
  const GaussGrid grid(harmonics, 7, 4);
  // It has more packs than one run of a sum takes, and a last one that is not full.
  const GaussRule rule(harmonics, 29);
  double ratio = 0;
  for (const double unit : {4e-6, 1e5}) {
    Vectors shape =
        plus_scaled(grid.analyze(grid.points()), 0.02, random_vectors(harmonics.size(), 1));
    add_to_row(shape, 0, {30, -20, 10});
    shape = scaled(unit, shape);
    const SampledSurface surface(shape, grid.samples(shape), grid.spacing(), at(shape, 0));
    const auto layer_of = [&](const Vectors& series) {
      return Layer{series, grid.synthesize(series)};
    };
    const Layer force = layer_of(scaled(unit, random_vectors(harmonics.size(), 2)));
    const Layer density = layer_of(random_vectors(harmonics.size(), 3));
    const Vectors& on = surface.targets.positions;
    const Vectors off = translated(scaled(3 * unit, random_vectors(7, 4)), surface.center);
    for (const auto& [precision, bound] :
         {std::pair{Precision::full, 3e-11}, {Precision::single, 5e-5}}) {
      PlannedSums plans{{&surface, &rule, on, scaled(0.15, surface.stretches)},
                        {&surface, &rule, off},
                        {&surface, nullptr, on},
                        {&surface, nullptr, off, {}, filled<1>(off.rows(), unit)}};
      // The later ones find what the batch has kept of the earlier.
      for (const LayerPair& layers : {LayerPair{nullptr, &density}, {&force, &density}, {&force}}) {
        std::vector<LayerSum> sums;
        for (PlannedSum& plan : plans) {
          plan.precision = precision;
          const bool subtracts = layers.double_layer != nullptr && plan.widths.size() > 0;
          sums.push_back({&plan, layers, subtracts ? &density.at_targets : nullptr});
        }
        const std::vector<Vectors> values = batch(sums), exact = one_by_one(Scalar{})(sums);
        for (std::size_t i = 0; i < sums.size(); ++i)
          ratio = worse(ratio, relative_error(values[i], exact[i]) / bound);
      }
    }
  }
  return ratio;
}

}  // namespace pouflow::testing
