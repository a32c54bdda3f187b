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
  bool has_weak_form() const override { return true; }

  SchemeTables placed(Arena& arena) const override {
    const GridTransform grid = targets_.transform(arena);
    SchemeTables result{grid.rows(),
                        grid.point_count,
                        arena.borrow(targets_.points()),
                        grid.weights,
                        targets_.spacing(),
                        differences()->tables(arena),
                        grid,
                        harmonics_.tables(arena),
                        nodes_.tables(arena),
                        forces_.transform(arena),
                        to_forces_.tables(arena)};
    if (arena.executor().device() == nullptr) return result;
    for (int k = 0; k < 2; ++k) {
      const SourceRule& rule = k == 0 ? quadrature().upsampled() : quadrature().finest();
      result.rules[k] = rule.grid()->transform_on(arena.executor()).there;
      result.rule_spacings[k] = rule.spacing();
    }
    result.width = quadrature().options().width * result.rule_spacings[0];
    return result;
  }

  Vector3 mean(const Vectors& state) const override { return at(state, 0); }
  Vectors shifted(Vectors state, const Vector3& offset) const override {
    add_to_row(state, 0, offset);
    return state;
  }

  SampledSurface surface(const Vectors& state) const override {
    const Index count = targets_.points().rows();
    SampledSurface result;
    result.state = state;
    result.harmonics = &harmonics_;
    result.target_spacing = targets_.spacing();
    result.center = mean(state);
    result.targets = {targets_.points(), targets_.weights(), Vectors(count, 3), {}};
    result.areas = result.stretches = Scalars(count);
    result.normals = on_host(count, [&](ThreadTeam team, double* normals) {
      tables().measure(team, state.data(), result.targets.positions.data(), normals,
                       result.areas.data(), result.stretches.data());
    });
    result.bounding_radius = bounding_radius_of(ThreadTeam(nullptr, 0), count,
                                                result.targets.positions.data(), result.center);
    return result;
  }

  Samples fine_samples(const Vectors& state) const override { return fine_.samples(state); }

  /// The size of the two highest degrees.
  double roughness(const Vectors& state) const override {
    return Harmonics::tail(state, harmonics_.degree());
  }

 private:
  Harmonics harmonics_;
  GaussGrid targets_, fine_;
  GaussGrid forces_;
  MirroredPoints nodes_;
  Transfer to_forces_;
};

}  // namespace pouflow::detail
