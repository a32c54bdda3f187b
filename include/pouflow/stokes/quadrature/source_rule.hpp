#pragma once

#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "pouflow/atlas/upsampling.hpp"
#include "pouflow/stokes/pair_sum.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"
#include "pouflow/surface/sampled_surface.hpp"

// The quadrature rules that turn a layer potential into point sources.
namespace pouflow::detail {

enum class LayerKind { single_layer, double_layer };

/// The density of a layer potential, with all constant factors in it. For a single layer it is a
/// force per solid angle. A surface without such a layer has an empty one.
struct Layer {
  /// The density, in the same representation as the surface's state.
  Vectors density;
  Vectors at_targets;

  bool empty() const { return density.rows() == 0; }

  template <Archive A>
  void fields(A& a) {
    a(density, at_targets);
  }
};

/// The layers of one kind, one for each local capsule.
struct Layers {
  LayerKind kind;
  std::vector<Layer> of_capsules;
};

/// The layers of one surface. One that it lacks is null.
struct LayerPair {
  const Layer *single_layer = nullptr, *double_layer = nullptr;

  static LayerPair of(LayerKind kind, const Layer& layer) { return LayerPair{}.with(kind, layer); }

  LayerPair with(LayerKind kind, const Layer& layer) const {
    LayerPair pair = *this;
    if (!layer.empty())
      (kind == LayerKind::single_layer ? pair.single_layer : pair.double_layer) = &layer;
    return pair;
  }

  bool empty() const { return single_layer == nullptr && double_layer == nullptr; }
  /// For a pair that has only one.
  const Layer& only() const { return single_layer != nullptr ? *single_layer : *double_layer; }

  bool operator==(const LayerPair&) const = default;
};

/// Capsule j's layers, from at most one list of each kind.
inline LayerPair pair_of(const std::vector<Layers>& all, Index j) {
  LayerPair pair;
  for (const auto& [kind, of_capsules] : all) pair = pair.with(kind, of_capsules[j]);
  return pair;
}

inline std::vector<LayerPair> pairs_of(const std::vector<Layers>& all) {
  std::vector<LayerPair> pairs(all.empty() ? 0 : all.front().of_capsules.size());
  for (Index j = 0; j < std::ssize(pairs); ++j) pairs[j] = pair_of(all, j);
  return pairs;
}

/// The sources of a `LayerPair`. The strengths of a layer that it lacks are empty.
struct LayerSources {
  Vectors points, forces = {}, densities = {}, normals = {};

  /// For a pair that has only one layer.
  SourceSet only() && {
    return {std::move(points), std::move(densities.rows() > 0 ? densities : forces),
            std::move(normals)};
  }
};

/// The layers on the coarse rule of the targets, which is accurate far from the surface.
inline LayerSources coarse_sources(const SampledSurface& surface, const LayerPair& layers) {
  LayerSources sources{surface.merged_targets()};
  if (layers.single_layer != nullptr)
    sources.forces = scaled_rows(surface.targets.weights, layers.single_layer->at_targets);
  if (layers.double_layer == nullptr) return sources;
  sources.densities = layers.double_layer->at_targets;
  sources.normals = scaled_rows(surface.area_weights(), surface.normals);
  return sources;
}

/// The same for one layer. An empty one gives sources of no strength.
inline SourceSet coarse_sources(const SampledSurface& surface, LayerKind kind, const Layer& layer) {
  if (!layer.empty()) return coarse_sources(surface, LayerPair::of(kind, layer)).only();
  const Layer none{zeros(1), zeros(surface.targets.size())};
  return coarse_sources(surface, LayerPair::of(kind, none)).only();
}

/// A rule that is finer than the targets.
class SourceRule {
 public:
  virtual ~SourceRule() = default;

  virtual Index size() const = 0;
  /// The largest angle between neighbouring points.
  virtual double spacing() const = 0;
  /// For each target, the largest distance between neighbouring points of its part of the rule.
  virtual Scalars largest_spacings(const SampledSurface& surface) const {
    return filled<1>(surface.targets.size(), spacing() * largest_of(surface.stretches));
  }
  /// `kept` may have the points and the normals of an earlier call for this surface.
  virtual LayerSources sources(const SampledSurface& surface, const LayerPair& layers,
                               LayerSources kept) const = 0;
  /// The points at which its sources are values of series, so that a device can make them itself.
  /// Null if they are not.
  virtual const GaussGrid* grid() const { return nullptr; }
};

/// For values at the nodes: finer charts, with the partition of unity in the weights.
class ChartRule final : public SourceRule {
 public:
  ChartRule(std::shared_ptr<const ChartGrids> grids, double factor)
      : charts_(std::move(grids), factor) {}

  Index size() const override { return charts_.size(); }
  double spacing() const override { return charts_.spacing(); }
  Scalars largest_spacings(const SampledSurface& surface) const override {
    return charts_.largest_chart_spacing(surface.state);
  }

  LayerSources sources(const SampledSurface& surface, const LayerPair& layers,
                       LayerSources kept) const override {
    if (kept.points.rows() == 0) kept.points = charts_.values(surface.state);
    if (layers.single_layer != nullptr)
      kept.forces = charts_.weighted(layers.single_layer->density);
    if (layers.double_layer == nullptr) return kept;
    kept.densities = charts_.values(layers.double_layer->density);
    if (kept.normals.rows() == 0)
      kept.normals = charts_.weighted(scaled_rows(surface.areas, surface.normals));
    return kept;
  }

 private:
  UpsampledRule charts_;
};

/// For series: one reduced Gauss grid, which needs a third of the points of overlapping charts.
class GaussRule final : public SourceRule {
 public:
  GaussRule(const Harmonics& harmonics, int latitudes) : grid_(harmonics, latitudes, 4) {}

  Index size() const override { return grid_.points().rows(); }
  double spacing() const override { return grid_.spacing(); }
  const GaussGrid* grid() const override { return &grid_; }

  LayerSources sources(const SampledSurface& surface, const LayerPair& layers,
                       LayerSources kept) const override {
    const auto [single_layer, double_layer] = layers;
    std::vector<std::pair<Vectors*, const Vectors*>> series;
    if (kept.points.rows() == 0) series.emplace_back(&kept.points, &surface.state);
    if (single_layer != nullptr) series.emplace_back(&kept.forces, &single_layer->density);
    if (double_layer != nullptr) series.emplace_back(&kept.densities, &double_layer->density);
    if (series.size() > 1)
      std::tie(*series[0].first, *series[1].first) =
          grid_.synthesize(*series[0].second, *series[1].second);
    if (series.size() % 2 == 1) *series.back().first = grid_.synthesize(*series.back().second);
    kept.forces = scaled_rows(grid_.weights(), std::move(kept.forces));
    if (double_layer != nullptr && kept.normals.rows() == 0)
      kept.normals = grid_.weighted_normals(surface.state);
    return kept;
  }

 private:
  GaussGrid grid_;
};

}  // namespace pouflow::detail
