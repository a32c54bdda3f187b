#pragma once

#include <map>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/kernels/staging.hpp"
#include "pouflow/stokes/sum_batch.hpp"

namespace pouflow::detail {

/// Sums that a device takes at once, on the host. It refers to the arrays of the sums it was given.
class Batch {
 public:
  /// The sources of one or more sums.
  struct Input {
    /// Points, strengths and any normals; with a grid, the series of the surface and the density.
    std::vector<const Vectors*> arrays = {};
    const GaussGrid* grid = nullptr;
    const Harmonics* harmonics = nullptr;
    Staging staging = {};
  };

  struct Sum {
    /// Its sources are not read.
    PairSum pairs;
    Index input;
  };

  std::vector<Input> inputs;
  std::vector<Sum> sums;

  explicit Batch(const PairSum& sum)
      : inputs{{.arrays = arrays_of(sum.sources), .staging = Staging::of(sum)}}, sums{{sum, 0}} {}

  explicit Batch(std::span<const LayerSum> layers) {
    std::map<std::pair<const Layer*, const SourceRule*>, Index> numbers;
    std::vector<const LayerSum*> first_users;
    for (const LayerSum& sum : layers) {
      const auto [entry, is_new] =
          numbers.try_emplace({&sum.layers.only(), sum.plan->rule}, std::ssize(numbers));
      if (is_new) first_users.push_back(&sum);
      sums.push_back({sum.of({sum.plan->targets, sum.plan->targets}), entry->second});
    }
    inputs.resize(first_users.size());
    listed_.resize(first_users.size());
    for_each_capsule(std::ssize(inputs),
                     [&](Index i) { inputs[i] = input_of(*first_users[i], listed_[i]); });
  }

  Batch(const Batch&) = delete;
  Batch& operator=(const Batch&) = delete;

  KernelChoice kernel_of(const Sum& sum) const {
    return KernelChoice::of(sum.pairs, inputs[sum.input].staging.has_normals);
  }

 private:
  static std::vector<const Vectors*> arrays_of(const Sources& sources) {
    if (sources.normals == nullptr) return {&sources.points, &sources.strengths};
    return {&sources.points, &sources.strengths, sources.normals};
  }

  static Input input_of(const LayerSum& sum, SourceSet& listed) {
    const SampledSurface& surface = *sum.plan->surface;
    const SourceRule* rule = sum.plan->rule;
    const Layer& layer = sum.layers.only();
    const Staging staging(surface.center, surface.bounding_radius, layer.at_targets,
                          sum.layers.double_layer != nullptr);
    if (const GaussGrid* grid = rule != nullptr ? rule->grid() : nullptr)
      return {{&surface.state, &layer.density}, grid, surface.harmonics, staging};
    listed = sum.sources().only();
    return {.arrays = arrays_of(listed.view()), .staging = staging};
  }

  std::vector<SourceSet> listed_;  // of the rules whose sources a device cannot make
};

}  // namespace pouflow::detail
