#pragma once

#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/quadrature/source_rule.hpp"
#include "pouflow/surface/surface_map.hpp"

// The work of an evaluation as a list of sums, which a backend can take all at once.
namespace pouflow::detail {

/// Where one surface's layers are summed on one rule, and where the values go. It depends only on
/// the shapes, so it serves all iterations of a linear solve.
struct PlannedSum {
  /// One point's value is added to a row of the flow, times a weight.
  struct Share {
    Index row = 0;
    double weight = 1;
    /// A double layer of constant density c gives zero outside, and -8 pi c inside. So a point
    /// inside must get back the flow of the density that was subtracted.
    bool is_inside = false;
  };

  struct Touching {
    Index target;
    Vector3 direction;
    int chart;
  };

  const SampledSurface* surface = nullptr;
  /// The quadrature rule that gives the sources. Null takes the coarse rule of the targets.
  const SourceRule* rule = nullptr;

  /// The arrays of a PairSum. All but the targets may be empty.
  Vectors targets = {};
  Scalars widths = {};
  Scalars heights = {};
  /// Each target subtracts a nearby value from a double layer's density: that at this target of the
  /// surface. It needs `widths`, and is empty if nothing is subtracted.
  std::vector<Index> nearest = {};
  /// The targets that lie on the surface, between its own. They subtract the value there.
  std::vector<Touching> touching = {};
  /// Whether the widths are too small to matter, and are there only for the subtraction.
  bool is_off_surface = false;
  Smoothing smoothing = Smoothing::ninth_order;
  Precision precision = Precision::full;

  /// Where each target's value goes. If empty, the values go to the rows from `first_row` on.
  std::vector<Share> shares = {};
  Index first_row = 0;
  double weight = 1;

  /// Where a backend may keep the sources' points and normals from one iteration to the next.
  mutable LayerSources kept = {};

  Vectors subtracted(const Layer& double_layer) const {
    Vectors values = gather(double_layer.at_targets, nearest);
    if (touching.empty()) return values;
    const auto density = map_of(*surface, double_layer.density);
    for (const auto& [i, direction, chart] : touching)
      set_row(values, i, density->position(direction, chart));
    return values;
  }
};

using PlannedSums = std::vector<PlannedSum>;

/// A planned sum with its densities: a single layer, a double layer or both.
struct LayerSum {
  const PlannedSum* plan = nullptr;
  LayerPair layers = {};
  /// Null if nothing is subtracted.
  const Vectors* subtracted = nullptr;

  bool is_regularized() const {
    return plan->widths.size() > 0 && (!plan->is_off_surface || subtracted != nullptr);
  }

  bool has_sources_of(const LayerSum& other) const {
    return layers == other.layers && plan->rule == other.plan->rule &&
           plan->surface == other.plan->surface;
  }

  Index source_count() const {
    return plan->rule != nullptr ? plan->rule->size() : plan->surface->targets.size();
  }

  LayerSources sources(LayerSources kept = {}) const {
    return plan->rule != nullptr ? plan->rule->sources(*plan->surface, layers, std::move(kept))
                                 : coarse_sources(*plan->surface, layers);
  }

  PairSum of(const Sources& points) const {
    return {points,
            plan->targets,
            is_regularized() ? &plan->widths : nullptr,
            subtracted,
            plan->heights.size() > 0 ? &plan->heights : nullptr,
            plan->smoothing,
            plan->precision,
            plan->precision};
  }
};

/// Gives each sum's values at its targets.
using BatchSummation = std::function<std::vector<Vectors>(std::span<const LayerSum>)>;

/// Adapts a backend whose sums can have only one layer each.
inline BatchSummation layer_by_layer(BatchSummation backend) {
  return [inner = std::move(backend)](std::span<const LayerSum> sums) {
    std::vector<LayerSum> split(sums.begin(), sums.end());
    std::vector<Index> wholes;  // of the double layers that are split off
    for (Index i = 0; i < std::ssize(sums); ++i) {
      const auto [single_layer, double_layer] = sums[i].layers;
      if (single_layer == nullptr || double_layer == nullptr) continue;
      split[i] = {sums[i].plan, {single_layer, nullptr}};
      split.push_back({sums[i].plan, {nullptr, double_layer}, sums[i].subtracted});
      wholes.push_back(i);
    }
    std::vector<Vectors> values = inner(split);
    parallel_for(std::ssize(wholes), [&](Index k) {
      add_scaled(values[wholes[k]], 1, std::exchange(values[std::ssize(sums) + k], {}));
    });
    values.resize(sums.size());
    return values;
  };
}

}  // namespace pouflow::detail
