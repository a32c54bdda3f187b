#pragma once

#include <memory>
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

/// A layer on the coarse rule of the targets, which is accurate far from the surface.
inline SourceSet coarse_sources(const SampledSurface& surface, LayerKind kind,
                                const Vectors& at_targets) {
  if (kind == LayerKind::single_layer)
    return {surface.merged_targets(), scaled_rows(surface.targets.weights, at_targets)};
  return {surface.merged_targets(), at_targets,
          scaled_rows(surface.area_weights(), surface.normals)};
}

/// A rule that is finer than the targets.
class SourceRule {
 public:
  virtual ~SourceRule() = default;

  /// The largest angle between neighbouring points.
  virtual double spacing() const = 0;
  /// For each target, the largest distance between neighbouring points of its part of the rule.
  virtual Scalars largest_spacings(const SampledSurface& surface) const {
    return filled<1>(surface.targets.size(), spacing() * largest_of(surface.stretches));
  }
  virtual SourceSet sources(const SampledSurface& surface, LayerKind kind,
                            const Vectors& density) const = 0;
  /// The points at which its sources are values of series, so that a device can make them itself.
  /// Null if they are not.
  virtual const GaussGrid* grid() const { return nullptr; }
};

/// For values at the nodes: finer charts, with the partition of unity in the weights.
class ChartRule final : public SourceRule {
 public:
  ChartRule(std::shared_ptr<const ChartGrids> grids, double factor)
      : charts_(std::move(grids), factor) {}

  double spacing() const override { return charts_.spacing(); }
  Scalars largest_spacings(const SampledSurface& surface) const override {
    return charts_.largest_chart_spacing(surface.state);
  }

  SourceSet sources(const SampledSurface& surface, LayerKind kind,
                    const Vectors& density) const override {
    if (kind == LayerKind::single_layer)
      return {charts_.values(surface.state), charts_.weighted(density)};
    return {charts_.values(surface.state), charts_.values(density),
            charts_.weighted(scaled_rows(surface.areas, surface.normals))};
  }

 private:
  UpsampledRule charts_;
};

/// For series: one reduced Gauss grid, which needs a third of the points of overlapping charts.
class GaussRule final : public SourceRule {
 public:
  GaussRule(const Harmonics& harmonics, int latitudes) : grid_(harmonics, latitudes, 4) {}

  double spacing() const override { return grid_.spacing(); }
  const GaussGrid* grid() const override { return &grid_; }

  SourceSet sources(const SampledSurface& surface, LayerKind kind,
                    const Vectors& density) const override {
    if (kind == LayerKind::single_layer) {
      return {grid_.synthesize(surface.state),
              scaled_rows(grid_.weights(), grid_.synthesize(density))};
    }
    return {grid_.synthesize(surface.state), grid_.synthesize(density),
            grid_.weighted_normals(surface.state)};
  }

 private:
  GaussGrid grid_;
};

}  // namespace pouflow::detail
