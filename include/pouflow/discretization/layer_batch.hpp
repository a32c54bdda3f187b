#pragma once

#include <functional>
#include <vector>

#include "pouflow/discretization/surface_batch.hpp"

namespace pouflow::detail {

/// The densities of one kind of layer on all surfaces of a batch, stacked: as states, and at the
/// targets. They are zero on a surface without that layer, and null if no rank has the kind.
struct LayerArrays {
  double *states = nullptr, *values = nullptr;
};

/// The layers of all surfaces of a batch, in its executor's memory. Copies share the arrays.
class LayerBatch {
 public:
  /// For each local surface, whether it has the layer. There is no list if no rank has the kind.
  using Presence = std::optional<std::vector<bool>>;

  /// The surfaces must outlive it.
  LayerBatch(const SurfaceBatch& surfaces, const Presence& single_layers,
             const Presence& double_layers)
      : surfaces_(&surfaces) {
    if (single_layers) add(LayerKind::single_layer, *single_layers);
    if (double_layers) add(LayerKind::double_layer, *double_layers);
  }

  LayerArrays of(LayerKind kind) const {
    const Part* part = find(kind);
    return part != nullptr ? LayerArrays{part->states.data(), part->values.data()} : LayerArrays{};
  }

  bool has(LayerKind kind) const { return find(kind) != nullptr; }

  /// The local surfaces' layers, on the host.
  std::vector<Layers> download() const {
    const SurfaceBatch& surfaces = *surfaces_;
    std::vector<Layers> all;
    for (const Part& part : parts_) {
      const Array<double> states = surfaces.executor().on_host(part.states);
      const Array<double> values = surfaces.executor().on_host(part.values);
      std::vector<Layer> layers(surfaces.local_count());
      for_each_capsule(surfaces.local_count(), [&](Index i) {
        if (!part.presence[i]) return;
        layers[i] = {
            vectors_at(states.data() + 3 * surfaces.states().first(i), surfaces.states().rows(i)),
            vectors_at(values.data() + 3 * surfaces.targets().first(i),
                       surfaces.targets().rows(i))};
      });
      all.push_back({part.kind, std::move(layers)});
    }
    return all;
  }

  /// Sets the layers of the surfaces from `first` on, as far as the lists go.
  void upload(const std::vector<Layers>& all, Index first) const {
    for (const Layers& layers : all) {
      const auto put = [&](const RowBlocks& rows, Vectors Layer::*field, double* to) {
        const Index start = rows.first(first), end = std::ssize(layers.of_capsules);
        Vectors stacked = zeros(rows.first(end) - start);
        for (Index i = first; i < end; ++i) {
          const Vectors& own = layers.of_capsules[i].*field;
          std::copy_n(own.data(), own.size(), stacked.data() + 3 * (rows.first(i) - start));
        }
        surfaces_->executor().copy_in(to + 3 * start, stacked.data(), stacked.size());
      };
      put(surfaces_->states(), &Layer::density, of(layers.kind).states);
      put(surfaces_->targets(), &Layer::at_targets, of(layers.kind).values);
    }
  }

 private:
  struct Part {
    LayerKind kind;
    std::vector<bool> presence;
    Array<double> states, values;
  };

  void add(LayerKind kind, const std::vector<bool>& presence) {
    const Executor& executor = surfaces_->executor();
    parts_.push_back({kind, presence, executor.zeros(3 * surfaces_->states().total_rows()),
                      executor.zeros(3 * surfaces_->targets().total_rows())});
  }

  const Part* find(LayerKind kind) const {
    for (const Part& part : parts_) {
      if (part.kind == kind) return &part;
    }
    return nullptr;
  }

  const SurfaceBatch* surfaces_;
  std::vector<Part> parts_;
};

/// The flow at the local surfaces' targets, stacked, in an executor's memory. It has two parts.
struct TargetFlow {
  const double *of_others, *on_itself;
};

/// Gives the flow of the present densities of one LayerBatch. The result lasts until the next call.
using FlowOperator = std::function<TargetFlow()>;

}  // namespace pouflow::detail
