#pragma once

#include <utility>

#include "pouflow/discretization/surface_operators.hpp"
#include "pouflow/discretization/weak_form.hpp"

namespace pouflow::detail {

/// The seam for how a surface is held: a scheme at one resolution, which all its capsules share.
///
/// A *state* is the array that stands for a vector field on the sphere, such as a capsule's
/// positions or its velocity. Only a discretization knows what the rows of a state mean. Others may
/// add and scale states, and reach the nodes and the targets (see SampledSurface) through it.
class Discretization {
 public:
  explicit Discretization(SurfaceOperators operators) : operators_(std::move(operators)) {}
  virtual ~Discretization() = default;

  int resolution() const { return grids().resolution(); }
  const ChartGrids& grids() const { return operators_.grids(); }
  const LayerQuadrature& quadrature() const { return *operators_.quadrature; }
  const std::shared_ptr<const Differences>& differences() const { return operators_.differences; }
  Geometry geometry(Vectors nodes) const { return {operators_.differences, std::move(nodes)}; }

  /// Interpolates from the nodes.
  Transfer transfer_to(const Vectors& directions) const {
    return {operators_.differences->shared_grids(), directions};
  }

  /// The directions from whose values `fit` makes a state.
  virtual const Vectors& fitting_points() const = 0;
  virtual Vectors fit(const Vectors& values) const = 0;

  /// A state of the same scheme at another resolution, as one of this.
  virtual Vectors carried(const Vectors& state, const Discretization& from) const {
    return fit(from.at_directions(state, fitting_points()));
  }

  virtual Vectors at_directions(const Vectors& state, const Vectors& directions) const = 0;
  virtual Vectors at_nodes(const Vectors& state) const = 0;
  virtual Vectors at_targets(const Vectors& state) const = 0;
  virtual Vectors from_targets(const Vectors& values) const = 0;
  virtual Vectors from_nodes(const Vectors& values) const = 0;
  /// The surface at the nodes, where its derivatives and its forces are found.
  virtual Geometry nodes_of(const SampledSurface& surface) const {
    return geometry(at_nodes(surface.state));
  }

  /// Null if it has none. An area constraint and a membrane viscosity need one.
  virtual const WeakForm* weak_form() const { return nullptr; }

  /// The mean over the sphere.
  virtual Vector3 mean(const Vectors& state) const = 0;
  /// The state of the field plus a constant.
  virtual Vectors shifted(Vectors state, const Vector3& offset) const = 0;
  /// Times the sum of the squares of a state, this is its mean square over the sphere.
  virtual double mean_square_factor() const = 0;

  Vectors without_mean(const Vectors& state) const { return shifted(state, -mean(state)); }

  virtual SampledSurface surface(const Vectors& state) const = 0;
  /// That of `surface(state)`.
  virtual double volume(const Vectors& state) const { return surface(state).volume(); }
  /// The most accurate rule for integrals over a surface.
  virtual Samples fine_samples(const Vectors& state) const = 0;

  // The rest keeps a run accurate and stable. A discretization need not have any of it.

  /// Takes a multiple of the normal off a force at the nodes, before the single layer. A uniform
  /// pressure makes no flow, but it does make quadrature error.
  virtual void remove_pressure(const Geometry& /*nodes*/, Vectors& /*force*/) const {}

  /// The size of the finest features that a state can hold; zero if that is not known.
  virtual double roughness(const Vectors& /*state*/) const { return 0; }

  /// Adds a damping of those features to a velocity. `rate` is that of the capsule's relaxation.
  virtual void filter(const Vectors& /*state*/, double /*rate*/, Vectors& /*velocity*/) const {}

  /// A tangential velocity that smooths the map from the sphere, at the targets. `rate` is that at
  /// which its coarsest distortions should decay.
  virtual Vectors reparametrization(const Vectors& /*state*/, const SampledSurface& surface,
                                    double /*rate*/) const {
    return zeros(surface.targets.size());
  }

  /// Changes a velocity as little as possible, so that it keeps the volume.
  virtual void remove_flux(const SampledSurface& /*surface*/, Vectors& /*velocity*/) const {}

 private:
  SurfaceOperators operators_;
};

}  // namespace pouflow::detail
