#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "pouflow/solver/block.hpp"
#include "pouflow/solver/flow_problem.hpp"
#include "pouflow/solver/krylov.hpp"

namespace pouflow::detail {

/// The block of a capsule with a viscosity ratio lambda: u - (1 - lambda) D[u - u(x)] = b, where D
/// is the double layer (Pozrikidis, 1992, chapter 5).
class DoubleLayerBlock final : public Block {
 public:
  DoubleLayerBlock(const SurfaceState& surface, double ratio, const SolverOptions& options,
                   const Summation& sum)
      : Block(surface),
        ratio_(ratio),
        options_(options),
        sum_(&sum),
        rigid_modes_(rigid_modes(surface)),
        points_(surface.quadrature().upsampled().values(surface.nodes.positions)),
        normals_(surface.quadrature().upsampled().weighted(surface.nodes.area_normals())) {}

  /// The rigid motion in u.
  Vectors invariant_part(const Vectors& u) const override {
    Vectors result = zeros(u.rows());
    for (const Vectors& mode : rigid_modes_) add_scaled(result, inner(mode, u), mode);
    return result;
  }

  Layer double_layer(const Vectors& u) const override { return surface().layer_of(density(u)); }

  Vectors self_flow(const Layer& layer) const override {
    const LayerQuadrature& quadrature = surface().quadrature();
    const Vectors strengths = quadrature.upsampled().values(layer.at_nodes);
    return deflated(layer.at_targets,
                    quadrature.on_surface(surface(), {points_, strengths, &normals_},
                                          &layer.at_targets, *sum_, options_.precision));
  }

  /// Iterates on the coarse rule of the targets, which costs a tenth of the upsampled one.
  Vectors precondition(const Vectors& residual, double tolerance) const override {
    const Vectors& points = surface().targets.positions;
    const Vectors normals = scaled_rows(surface().area_weights(), surface().normals);
    const Scalars widths = scaled(0.4 * surface().target_spacing, surface().stretches);
    const auto apply = [&](const Vectors& u) {
      const Vectors q = discretization().at_targets(density(u));
      const Vectors flow = (*sum_)({.sources = {points, q, &normals},
                                    .targets = points,
                                    .widths = &widths,
                                    .subtracted = &q,
                                    .precision = Precision::single});
      return plus_scaled(u, -1, discretization().from_targets(deflated(q, flow)));
    };
    // Rigid motions have the eigenvalue one, and the rest lie about (1 + lambda) / 2.
    const auto rescale = [&](const Vectors& v, double /*reduction*/) {
      if (!options_.deflate) return v;
      return scaled(2 / (1 + ratio_), plus_scaled(v, (ratio_ - 1) / 2, invariant_part(v)));
    };
    Vectors u = zeros(residual.rows());
    Vectors rest = residual;
    minimize_residual({apply, rescale}, u, rest, tolerance * frobenius_norm(residual), 25);
    return u;
  }

 private:
  /// Three translations and three rotations, as orthonormal states.
  static std::vector<Vectors> rigid_modes(const SurfaceState& surface) {
    const Vectors arms = surface.discretization->without_mean(surface.state);
    std::vector<Vectors> modes;
    for (int k = 0; k < 6; ++k) {
      const Vector3 axis = axis_vector(k % 3);
      Vectors mode = zeros(arms.rows());
      if (k < 3) {
        mode = surface.discretization->shifted(std::move(mode), axis);
      } else {
        for (Index i = 0; i < arms.rows(); ++i) set_row(mode, i, cross(axis, at(arms, i)));
      }
      for (const Vectors& other : modes) add_scaled(mode, -inner(other, mode), other);
      modes.push_back(scaled(1 / frobenius_norm(mode), mode));
    }
    return modes;
  }

  // The double layer of a rigid motion makes no flow outside, and would only add error.
  Vectors density(const Vectors& u) const {
    return scaled((1 - ratio_) / (8 * pi), plus_scaled(u, -1, invariant_part(u)));
  }

  // Wielandt's deflation. The volume mode has the eigenvalue lambda. The solution has no flux, so
  // this term moves that eigenvalue to (1 + lambda) / 2 and changes nothing else.
  Vectors deflated(const Vectors& density, Vectors flow) const {
    if (!options_.deflate) return flow;
    const double mean_flux = surface().flux(density) / sum_of(surface().area_weights());
    return plus_scaled(std::move(flow), -4 * pi * mean_flux, surface().normals);
  }

  double ratio_;
  SolverOptions options_;
  const Summation* sum_;
  std::vector<Vectors> rigid_modes_;
  Vectors points_, normals_;  // of the upsampled sources
};

/// The one place that chooses a capsule's block.
inline std::unique_ptr<const Block> make_block(const SurfaceState& surface, double viscosity_ratio,
                                               const SolverOptions& options, const Summation& sum) {
  if (viscosity_ratio == 1) return std::make_unique<Block>(surface);
  return std::make_unique<DoubleLayerBlock>(surface, viscosity_ratio, options, sum);
}

}  // namespace pouflow::detail
