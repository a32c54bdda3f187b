#pragma once

#include <memory>
#include <utility>

#include "pouflow/stokes/backends/fmm.hpp"
#include "pouflow/stokes/quadrature/layer_quadrature.hpp"
#include "pouflow/support/entry.hpp"
#include "pouflow/surface/surface.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Vectors layer_off_surface(const LayerQuadrature& rules, const Geometry& nodes, LayerKind kind,
                          const Vectors& density, const Vectors& points,
                          const BatchSummation& batch);
}
#else
#include "pouflow/stokes/quadrature/off_surface.hpp"
#endif

namespace pouflow {

/// The Stokes single- and double-layer potentials of a surface, by quadrature with regularized
/// kernels. Densities have a row for each node of the atlas. Copies share their quadrature.
template <SumBackend Backend = Automatic>
class RegularizedStokeslet {
 public:
  /// Builds the quadrature for surfaces on `atlas`.
  template <ChartFamily Charts>
  explicit RegularizedStokeslet(const Atlas<Charts>& atlas, const LayerOptions& options = {},
                                Backend backend = {})
      : internals_(
            std::make_shared<detail::LayerQuadrature>(detail::Internals::of(atlas), options)),
        backend_(std::move(backend)) {}

  /// The backend that computes the sums.
  const Backend& backend() const { return backend_; }

  /// The velocity at the nodes that is induced by a force per area on the fluid.
  Vectors single_layer(const Surface& surface, const Vectors& force, double viscosity = 1) const {
    return on_surface(surface, Kind::single_layer, single_density(surface, force, viscosity));
  }

  /// The velocity that a force per area induces at any points: inside, outside or on the surface.
  Vectors single_layer_at(const Vectors& points, const Surface& surface, const Vectors& force,
                          double viscosity = 1) const {
    return off_surface(points, surface, Kind::single_layer,
                       single_density(surface, force, viscosity));
  }

  /// The principal value of the double layer at the nodes. A constant density c gives -c / 2.
  Vectors double_layer(const Surface& surface, const Vectors& density) const {
    return detail::plus_scaled(
        on_surface(surface, Kind::double_layer, double_density(surface, density)), -0.5, density);
  }

  /// The double layer at any points, near or far. A constant density c gives -c inside and zero
  /// outside. A point on the surface gets the limit from one side or the other.
  Vectors double_layer_at(const Vectors& points, const Surface& surface,
                          const Vectors& density) const {
    return off_surface(points, surface, Kind::double_layer, double_density(surface, density));
  }

 private:
  using Kind = detail::LayerKind;

  void check(const Surface& surface, const Vectors& density) const {
    const Index nodes = internals_->grids().size();
    detail::require_rows(surface.positions(), nodes, "the surface");
    detail::require_rows(density, nodes, "the density");
    detail::require(detail::all_finite(density), "the density has values that are NaN or infinite");
  }

  Vectors single_density(const Surface& surface, const Vectors& force, double viscosity) const {
    detail::require_positive(viscosity, "viscosity");
    check(surface, force);
    return detail::scaled(1 / (8 * detail::pi * viscosity),
                          detail::scaled_rows(detail::Internals::of(surface).areas(), force));
  }

  Vectors double_density(const Surface& surface, const Vectors& density) const {
    check(surface, density);
    return detail::scaled(1 / (8 * detail::pi), density);
  }

  detail::BatchSummation summation() const {
    if constexpr (detail::HasOwnBatches<Backend>) {
      return detail::batches_of(backend_);
    } else {
      return detail::one_by_one(detail::guarded(std::cref(backend_)));
    }
  }

  Vectors on_surface(const Surface& surface, Kind kind, const Vectors& density) const {
    const detail::SampledSurface sampled(detail::Internals::of(surface));
    const detail::Layer layer{density, density};
    Vectors flow = detail::zeros(density.rows());
    detail::add_sums({internals_->on_surface(sampled)}, detail::LayerPair::of(kind, layer),
                     summation(), flow);
    return flow;
  }

  Vectors off_surface(const Vectors& points, const Surface& surface, Kind kind,
                      const Vectors& density) const {
    detail::require(detail::all_finite(points), "the points must be finite");
    return detail::layer_off_surface(*internals_, detail::Internals::of(surface), kind, density,
                                     points, summation());
  }

  friend detail::Internals;
  std::shared_ptr<const detail::LayerQuadrature> internals_;
  Backend backend_;
};

}  // namespace pouflow
