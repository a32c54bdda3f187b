#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "pouflow/stokes/layer_plan.hpp"
#include "pouflow/stokes/sum_batch.hpp"

namespace pouflow {

/// The quadrature settings of a `RegularizedStokeslet`.
struct LayerOptions {
  /// How many times finer the grid of sources is than that of the nodes, from 1 to 8.
  double upsampling = 2;
  /// The regularization of the kernels.
  Smoothing smoothing = Smoothing::ninth_order;
  /// The regularization width delta, in local spacings of the sources. Zero takes one delta for
  /// each chart, as Agarwal and Biros (2024) do, and needs the nodal representation.
  double width = 1.5;
  /// The precision of the sums. A simulation whose tolerance is below 9e-7 always takes `full`.
  Precision precision = Precision::full;
  /// Whether to ignore `upsampling` and `width`, and take the best values for the resolution. A
  /// simulation then also fits them, and the smoothing, to its accuracy and its capsules.
  bool follow_resolution = false;

  /// The options of `default_method`: single precision, and `follow_resolution`.
  static LayerOptions tuned() {
    return {.precision = Precision::single, .follow_resolution = true};
  }
  /// The options of Agarwal and Biros (2024): fourfold upsampling and fifth-order smoothing.
  static LayerOptions paper() { return {4, Smoothing::fifth_order, 0}; }
};

namespace detail {

/// The quadrature of layer potentials on one atlas: upsampled sources with a regularized kernel
/// (Tlupova and Beale, 2019).
class LayerQuadrature {
 public:
  /// With a `degree`, surfaces and densities are series up to it; without, values at the nodes.
  LayerQuadrature(std::shared_ptr<const ChartGrids> grids, const LayerOptions& options,
                  std::optional<int> degree = {})
      : grids_(std::move(grids)), options_(completed(options, *grids_)), degree_(degree) {}

  const ChartGrids& grids() const { return *grids_; }
  const LayerOptions& options() const { return options_; }
  const SourceRule& upsampled() const { return rule(rules_[0], options_.upsampling); }
  /// A rule at least four times as fine as the nodes, for points close to the surface.
  const SourceRule& finest() const { return rule(rules_[1], options_.upsampling + 3); }

  /// Its spacing. Series need not build that rule for this, which most runs never use.
  double finest_spacing() const {
    return degree_ ? pi / latitudes(options_.upsampling + 3) : finest().spacing();
  }

  /// The coarsest of a geometric sequence of rules that has at most this spacing, or else its last.
  const SourceRule& with_spacing(double spacing) const {
    constexpr double ratio = 1.1;
    const double needed = std::ceil(std::log(grids_->spacing() / spacing) / std::log(ratio));
    const double level =
        needed > 0 ? std::min(needed, static_cast<double>(sequence_.size() - 1)) : 0;
    return rule(sequence_[static_cast<std::size_t>(level)], std::pow(ratio, level));
  }

  /// Whether there is one regularization width for each chart, which needs the nodes as targets.
  bool needs_nodal_targets() const { return options_.width == 0; }

  /// The flow of a surface's layers at its own targets. For a double layer this is the limit from
  /// outside.
  PlannedSum on_surface(const SampledSurface& surface) const {
    const SourceRule& sources = upsampled();
    return {.surface = &surface,
            .rule = &sources,
            .targets = surface.targets.positions,
            .widths = needs_nodal_targets()
                          ? sources.largest_spacings(surface)
                          : scaled(options_.width * sources.spacing(), surface.stretches),
            .nearest = identity_order(surface.targets.size()),
            .smoothing = options_.smoothing,
            .precision = options_.precision};
  }

 private:
  struct LazyRule {
    std::once_flag once;
    std::unique_ptr<const SourceRule> rule;
  };

  int latitudes(double factor) const {
    return static_cast<int>(std::lround(factor * pi / grids_->spacing()));
  }

  const SourceRule& rule(LazyRule& lazy, double factor) const {
    std::call_once(lazy.once, [&] {
      if (!degree_) {
        lazy.rule = std::make_unique<ChartRule>(grids_, factor);
        return;
      }
      lazy.rule = std::make_unique<GaussRule>(Harmonics(*degree_), latitudes(factor));
    });
    return *lazy.rule;
  }

  static LayerOptions completed(LayerOptions options, const ChartGrids& grids) {
    if (options.follow_resolution) {
      const double m = grids.resolution() / grids.chart_scale();
      options.upsampling = std::clamp(2.5 - m / 32, 1.8, 2.0);
      // At a fixed width the quadrature error falls only slowly, so fine grids take a wider kernel.
      options.width = std::clamp(1.2 + m / 80, 1.5, 2.0);
    }
    require_between(options.upsampling, 1, 8, "upsampling");
    require_not_negative(options.width, "width");
    return options;
  }

  std::shared_ptr<const ChartGrids> grids_;
  LayerOptions options_;
  std::optional<int> degree_;
  mutable std::array<LazyRule, 2> rules_;
  mutable std::array<LazyRule, 20> sequence_;
};

}  // namespace detail
}  // namespace pouflow
