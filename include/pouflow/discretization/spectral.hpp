#pragma once

#include <cmath>
#include <utility>

#include "pouflow/discretization/discretization.hpp"
#include "pouflow/surface/gauss_grid.hpp"

namespace pouflow::detail {

/// A state is the coefficients of spherical harmonics, and the targets are a Gauss grid.
class SpectralDiscretization final : public Discretization {
 public:
  SpectralDiscretization(SurfaceOperators operators, int degree)
      : Discretization(std::move(operators)),
        harmonics_(degree),
        targets_(harmonics_, degree + 2),
        fine_(harmonics_, 2 * degree + 2),
        to_targets_(transfer_to(targets_.points())) {}

  const Vectors& fitting_points() const override { return fine_.points(); }
  Vectors fit(const Vectors& values) const override { return fine_.analyze(values); }

  Vectors at_directions(const Vectors& state, const Vectors& directions) const override {
    return harmonics_.synthesize(state, directions);
  }
  Vectors at_nodes(const Vectors& state) const override {
    return at_directions(state, grids().nodes());
  }
  Vectors at_targets(const Vectors& state) const override { return targets_.synthesize(state); }
  Vectors from_targets(const Vectors& values) const override { return targets_.analyze(values); }
  Vectors nodes_to_targets(const Vectors& values) const override { return to_targets_(values); }

  Vector3 mean(const Vectors& state) const override { return at(state, 0); }
  Vectors shifted(Vectors state, const Vector3& offset) const override {
    add_to_row(state, 0, offset);
    return state;
  }
  double mean_square_factor() const override { return 1; }

  SampledSurface surface(const Vectors& state) const override {
    return {geometry(at_nodes(state)), targets_.samples(state), targets_.spacing(), mean(state)};
  }
  Samples fine_samples(const Vectors& state) const override { return fine_.samples(state); }

  double mean_pressure(const Vectors& force, const Vectors& area_normals) const override {
    const Vectors weighted = scaled_rows(grids().weights(), area_normals);
    return inner(weighted, force) / inner(weighted, area_normals);
  }

  /// Of the two highest degrees.
  double roughness(const Vectors& state) const override {
    const Index rows = Index{4} * harmonics_.degree();
    return frobenius_norm(row_range(state, state.rows() - rows, rows));
  }

  // Aliasing makes the highest degrees grow slowly on a membrane that is at rest, such as that of a
  // tumbling red cell. This damps them at a fraction of their own elastic rate.
  void filter(const Vectors& state, double rate, Vectors& velocity) const override {
    const int degree = harmonics_.degree();
    for (Index l = 2; l <= degree; ++l) {
      const double damping = 0.3 * degree * rate * std::pow(static_cast<double>(l) / degree, 8);
      for (Index row = Harmonics::row(l, -l); row <= Harmonics::row(l, l); ++row)
        add_to_row(velocity, row, -damping * at(state, row));
    }
  }

  void set_flux(const SampledSurface& surface, double flux, Vectors& velocity) const override {
    // The gradient of the volume with respect to the state, over 4 pi.
    const Vectors growth = from_targets(scaled_rows(surface.areas, surface.normals));
    const double lacking = flux / (4 * pi) - inner(growth, without_mean(velocity));
    add_scaled(velocity, lacking / inner(growth, growth), growth);
  }

 private:
  Harmonics harmonics_;
  GaussGrid targets_, fine_;
  Transfer to_targets_;
};

}  // namespace pouflow::detail
