#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/discretization/discretization.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"
#include "pouflow/surface/harmonics/mirrored_points.hpp"

namespace pouflow::detail {

/// A state is the coefficients of spherical harmonics, and the targets are a Gauss grid.
class SpectralDiscretization final : public Discretization {
 public:
  SpectralDiscretization(const SurfaceOperators& operators, int degree)
      : Discretization(operators.for_series(degree)),
        harmonics_(degree),
        targets_(harmonics_, degree + 2, 4),
        fine_(harmonics_, 2 * degree + 2),
        forces_(harmonics_, degree + 2 + degree / 10, 4),
        nodes_(grids().nodes()),
        to_forces_(transfer_to(forces_.points())) {}

  const Vectors& fitting_points() const override { return fine_.points(); }
  Vectors fit(const Vectors& values) const override { return fine_.analyze(values); }

  Vectors carried(const Vectors& state, const Discretization& /*from*/) const override {
    Vectors result = zeros(harmonics_.size());
    std::copy_n(state.data(), std::min(state.size(), result.size()), result.data());
    return result;
  }

  Vectors at_directions(const Vectors& state, const Vectors& directions) const override {
    return harmonics_.synthesize(state, directions);
  }
  Vectors at_nodes(const Vectors& state) const override {
    return nodes_.synthesize(harmonics_, state);
  }
  Vectors at_targets(const Vectors& state) const override { return targets_.synthesize(state); }
  Vectors from_targets(const Vectors& values) const override { return targets_.analyze(values); }
  Vectors from_nodes(const Vectors& values) const override {
    return forces_.analyze(to_forces_(values));
  }

  bool has_weak_form() const override { return true; }

  SchemeTables placed(Arena& arena) const override {
    const GridTransform grid = targets_.transform(arena);
    return {grid.rows(), grid.point_count, grid.weights, grid, harmonics_.tables(arena)};
  }

  Vector3 mean(const Vectors& state) const override { return at(state, 0); }
  Vectors shifted(Vectors state, const Vector3& offset) const override {
    add_to_row(state, 0, offset);
    return state;
  }
  double mean_square_factor() const override { return 1; }

  SampledSurface surface(const Vectors& state) const override {
    SampledSurface result(state, targets_.samples(state), targets_.spacing(), mean(state));
    result.harmonics = &harmonics_;
    return result;
  }
  double volume(const Vectors& state) const override {
    return inner(at_targets(without_mean(state)), targets_.weighted_normals(state)) / 3;
  }
  Samples fine_samples(const Vectors& state) const override { return fine_.samples(state); }

  void remove_pressure(const Geometry& nodes, Vectors& force) const override {
    const Vectors normals = nodes.area_normals();
    const Vectors weighted = scaled_rows(grids().weights(), normals);
    add_scaled(force, -inner(weighted, force) / inner(weighted, normals), normals);
  }

  /// The size of the two highest degrees.
  double roughness(const Vectors& state) const override {
    return Harmonics::tail(state, harmonics_.degree());
  }

  // Aliasing makes the highest degrees grow slowly on a membrane that is at rest, such as that of a
  // tumbling red cell. This damps them at a fraction of their own elastic rate.
  void filter(const Vectors& state, double rate, Vectors& velocity) const override {
    const int degree = harmonics_.degree();
    add_scaled(velocity, -0.3 * degree * rate, Harmonics::scaled_by_degree(state, [&](double l) {
                 return l < 2 ? 0 : std::pow(l / degree, 8);
               }));
  }

  // Steepest descent, along the surface, of an energy that weighs the high degrees (Veerapaneni,
  // Rahimian, Biros and Zorin, 2011). The weights grow like l^4: below l^2 the least energy would
  // be that of a map that shrinks most of the sphere to a point. The descent is preconditioned so
  // that its rates grow only like l.
  Vectors reparametrization(const Vectors& state, const SampledSurface& surface,
                            double rate) const override {
    const auto tangential = [&](const Vectors& series) {
      const Vectors values = at_targets(series);
      return plus_scaled(values, -1,
                         scaled_rows(row_dots(values, surface.normals), surface.normals));
    };
    const Vectors slope = from_targets(tangential(Harmonics::scaled_by_degree(
        state, [](double l) { return (l - 1) * l * (l + 1) * (l + 2); })));
    return tangential(
        Harmonics::scaled_by_degree(slope, [&](double l) { return -rate / std::pow(l + 1, 3); }));
  }

  void remove_flux(const SampledSurface& surface, Vectors& velocity) const override {
    // The gradient of the volume with respect to the state, over 4 pi.
    const Vectors growth = from_targets(scaled_rows(surface.areas, surface.normals));
    add_scaled(velocity, -inner(growth, without_mean(velocity)) / inner(growth, growth), growth);
  }

 private:
  Harmonics harmonics_;
  GaussGrid targets_, fine_;
  /// A force has higher degrees than the shape, so it is analysed on a finer grid to alias less.
  GaussGrid forces_;
  MirroredPoints nodes_;
  Transfer to_forces_;
};

}  // namespace pouflow::detail
