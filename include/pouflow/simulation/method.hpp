#pragma once

#include <memory>
#include <string>
#include <utility>

#include "pouflow/discretization/scheme_parameters.hpp"
#include "pouflow/discretization/surface_operators.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
#include "pouflow/time/integrator.hpp"

namespace pouflow {

/// The four parts of a numerical method: an atlas, derivatives, layer potentials and a tableau.
///
/// A simulation runs at the atlas's resolution, unless `Numerics::accuracy` is given and the
/// representation is spectral: then the accuracy adapts the resolution. For any other resolution,
/// as for the error estimate, the simulation builds the same parts on scaled grids.
template <ChartFamily Charts, int Order, SumBackend Backend, StepMethod Tableau>
struct Method {
  /// The grids on the unit sphere.
  Atlas<Charts> atlas;
  /// The derivatives from which the geometry and the membrane's forces are found.
  OversetFD<Order> differences;
  /// The quadrature of the layer potentials, and the backend that sums them.
  RegularizedStokeslet<Backend> layers;
  /// How the simulation stores a surface.
  Representation representation;

  /// Assembles a method. The differences and the layers must have been made from this atlas.
  Method(Atlas<Charts> of_atlas, OversetFD<Order> of_differences,
         RegularizedStokeslet<Backend> of_layers, Tableau /*tableau*/,
         Representation of_state = Representation::spectral)
      : atlas(std::move(of_atlas)),
        differences(std::move(of_differences)),
        layers(std::move(of_layers)),
        representation(of_state) {}
};

/// The method that a simulation uses by default, and the fastest way to a given error.
template <SumBackend Backend = Automatic>
Method<Hemispheres, 24, Backend, Switching> default_method(int resolution, Backend backend = {}) {
  const Atlas<Hemispheres> atlas(resolution);
  return {atlas, OversetFD<24>(atlas, Coupling::direct),
          RegularizedStokeslet<Backend>(atlas, LayerOptions::tuned(), std::move(backend)),
          Switching{}, Representation::spectral};
}

/// The method of Agarwal and Biros (2024), as published.
template <SumBackend Backend = Automatic>
Method<Hemispheres, 6, Backend, Fehlberg45> paper_method(int resolution, Backend backend = {}) {
  const Atlas<Hemispheres> atlas(resolution, AtlasOptions::paper());
  LayerOptions layers = LayerOptions::paper();
  layers.precision = Precision::single;
  return {atlas, OversetFD<6>(atlas),
          RegularizedStokeslet<Backend>(atlas, layers, std::move(backend)), Fehlberg45{},
          Representation::nodal};
}

namespace detail {

/// A method without its template arguments and its backend, so that the engine compiles once.
struct MethodParts {
  SurfaceOperators operators;
  Representation representation = Representation::spectral;
  std::shared_ptr<const TimeStepper> stepper;
  std::string name;
};

template <ChartFamily Charts, int Order, SumBackend Backend, StepMethod Tableau>
MethodParts parts_of(const Method<Charts, Order, Backend, Tableau>& method) {
  const ChartGrids& grids = *Internals::of(method.atlas);
  const SurfaceOperators operators{Internals::of(method.differences), Internals::of(method.layers)};
  require(&operators.differences->grids() == &grids && &operators.quadrature->grids() == &grids,
          "a method's differences and layers must be made from its own atlas");
  return {operators, method.representation, make_stepper<Tableau>(),
          text("own (", grids.chart_count(), " charts, differences of order ", Order, ")")};
}

}  // namespace detail
}  // namespace pouflow
