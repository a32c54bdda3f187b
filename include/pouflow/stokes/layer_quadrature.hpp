#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "pouflow/atlas/upsampling.hpp"
#include "pouflow/stokes/pair_sum.hpp"
#include "pouflow/surface/sampled_surface.hpp"

namespace pouflow {

struct LayerOptions {
  /// How much finer than the nodes the sources are, from 1 to 8.
  double upsampling = 2;
  Smoothing smoothing = Smoothing::ninth_order;
  /// delta over the local spacing of the sources; zero takes the paper's one delta a chart.
  double width = 1.5;
  /// A simulation whose tolerance is below 9e-7 always takes full precision.
  Precision precision = Precision::full;
  /// Ignores `upsampling` and `width`, and takes the best ones for the resolution.
  bool follow_resolution = false;

  /// Those of the default method.
  static LayerOptions tuned() {
    return {.precision = Precision::single, .follow_resolution = true};
  }
  static LayerOptions paper() { return {4, Smoothing::fifth_order, 0}; }
};

namespace detail {

enum class LayerKind { single_layer, double_layer };

/// The density of a layer potential, with all constant factors in it. For a single layer it is a
/// force per solid angle. A surface without such a layer has an empty one.
struct Layer {
  Vectors at_nodes, at_targets;

  bool empty() const { return at_nodes.rows() == 0; }

  template <Archive A>
  void fields(A& a) {
    a(at_nodes, at_targets);
  }
};

/// A layer on the coarse rule of the targets, which is accurate far from the surface.
inline SourceSet coarse_sources(const SampledSurface& surface, LayerKind kind,
                                const Vectors& at_targets) {
  if (kind == LayerKind::single_layer)
    return {surface.merged_targets(), scaled_rows(surface.targets.weights, at_targets)};
  return {surface.merged_targets(), at_targets,
          scaled_rows(surface.area_weights(), surface.normals)};
}

inline SourceSet upsampled_sources(const UpsampledRule& rule, const Geometry& nodes, LayerKind kind,
                                   const Vectors& at_nodes) {
  if (kind == LayerKind::single_layer)
    return {rule.values(nodes.positions), rule.weighted(at_nodes)};
  return {rule.values(nodes.positions), rule.values(at_nodes), rule.weighted(nodes.area_normals())};
}

/// The quadrature of layer potentials on one atlas: upsampled sources with a regularized kernel
/// (Tlupova and Beale, 2019).
class LayerQuadrature {
 public:
  LayerQuadrature(std::shared_ptr<const ChartGrids> grids, const LayerOptions& options)
      : grids_(std::move(grids)),
        options_(completed(options, *grids_)),
        upsampled_(grids_, options_.upsampling) {}

  const ChartGrids& grids() const { return *grids_; }
  const LayerOptions& options() const { return options_; }
  const UpsampledRule& upsampled() const { return upsampled_; }

  /// At least four times as fine as the nodes, for points close to the surface.
  const UpsampledRule& finest() const {
    std::call_once(finest_once_, [&] { finest_.emplace(grids_, options_.upsampling + 3); });
    return *finest_;
  }

  /// Whether the rule for the widths works only if the targets are the nodes.
  bool needs_nodal_targets() const { return options_.width == 0; }

  /// The flow of upsampled sources at their own surface's targets. For a double layer, with its
  /// density at the targets as `subtracted`, this is the limit from outside.
  Vectors on_surface(const SampledSurface& surface, const Sources& sources,
                     const Vectors* subtracted, const Summation& sum, Precision precision) const {
    const Scalars widths = needs_nodal_targets()
                               ? upsampled_.largest_chart_spacing(surface.nodes.positions)
                               : scaled(options_.width * upsampled_.spacing(), surface.stretches);
    return sum({.sources = sources,
                .targets = surface.targets.positions,
                .widths = &widths,
                .subtracted = subtracted,
                .smoothing = options_.smoothing,
                .precision = precision});
  }

 private:
  static LayerOptions completed(LayerOptions options, const ChartGrids& grids) {
    if (options.follow_resolution) {
      const double m = grids.resolution() / grids.chart_scale();
      options.upsampling = std::clamp(2.5 - m / 32, 1.8, 2.0);
      // At a fixed width the quadrature error falls only slowly, so fine grids take a wider one.
      options.width = std::clamp(1.2 + m / 80, 1.5, 2.0);
    }
    require_between(options.upsampling, 1, 8, "upsampling");
    require_not_negative(options.width, "width");
    return options;
  }

  std::shared_ptr<const ChartGrids> grids_;
  LayerOptions options_;
  UpsampledRule upsampled_;
  mutable std::once_flag finest_once_;
  mutable std::optional<UpsampledRule> finest_;
};

}  // namespace detail
}  // namespace pouflow
