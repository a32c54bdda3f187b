#pragma once

#include "pouflow/discretization/scheme_tables.hpp"

namespace pouflow::detail {

/// Galerkin operators for series of spherical harmonics, with the targets as the quadrature rule.
/// A force made with them is the exact adjoint of the strain, so it cannot feed energy to a mode.
///
/// A *multiplier* is a scalar series, two degrees shorter than a state so that it does not lock the
/// motion. Its coefficients fill rows of three, so that it can stand below a state in one array.
struct WeakForm {
  /// Two orthonormal tangents of the surface at a target, padded with zeros. With a and b the two
  /// derivatives of `GridTransform::differentiate`, the derivative along the first tangent is
  /// p a, and that along the second is q a + r b.
  struct Tangents {
    double first[4], second[4], p, q, r;
  };

  const GridTransform* grid = nullptr;
  Tangents* tangents = nullptr;

  POUFLOW_INLINE static Index multiplier_size(Index degree) { return (degree - 1) * (degree - 1); }
  POUFLOW_INLINE static Index multiplier_rows(Index degree) {
    return (multiplier_size(degree) + 2) / 3;
  }

  template <Team T>
  POUFLOW_SHARED void set_shape(const T& team, const double* state) const {
    grid->differentiate(team, state, [to = tangents](Index i, const TwoQuads& along) {
      const Vector3 a = at(along.data(), 0), b = at(along.data() + 4, 0);
      const double p = 1 / std::sqrt(dot(a, a));
      const Vector3 first = p * a;
      const Vector3 across = b - dot(b, first) * first;
      const double r = 1 / std::sqrt(dot(across, across));
      const Vector3 second = r * across;
      to[i] = {{first.x(), first.y(), first.z(), 0},
               {second.x(), second.y(), second.z(), 0},
               p,
               -dot(b, first) * p * r,
               r};
    });
  }

  /// E11 - E22, 2 E12 and E11 + E22 at each target, where E is a velocity's rate of strain.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void strain_rates(const T& team, const double* velocity,
                                                     double* rates) const {
    grid->differentiate(team, velocity, [rates, all = tangents](Index i, const TwoQuads& along) {
      const Tangents& own = all[i];
      const Quad first = load_quad(own.first), second = load_quad(own.second);
      const Quad by_first = own.p * along.head<4>();
      const Quad by_second = own.q * along.head<4>() + own.r * along.tail<4>();
      const double e11 = (first * by_first).sum(), e22 = (second * by_second).sum();
      set_row(rates, i, {e11 - e22, (second * by_first + first * by_second).sum(), e11 + e22});
    });
  }

  /// Minus the adjoint of `strain_rates`: the force of the stresses that work against them.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void force_of(const T& team, const double* stresses,
                                                 double* force) const {
    const auto fluxes = [stresses, all = tangents](Index i) -> TwoQuads {
      const Tangents& own = all[i];
      const double* stress = stresses + 3 * i;
      const Quad first = load_quad(own.first), second = load_quad(own.second);
      const Quad on_first = (stress[2] + stress[0]) * first + stress[1] * second;
      const Quad on_second = (stress[2] - stress[0]) * second + stress[1] * first;
      return side_by_side(-own.p * on_first - own.q * on_second, -own.r * on_second);
    };
    grid->from_derivatives(team, fluxes, force);
  }

  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void at_targets(const T& team, const double* multiplier,
                                                   double* values) const {
    grid->synthesize(
        team, multiplier_size(grid->degree), [=](Index row) { return multiplier[row]; },
        [=](Index i, double value) { values[i] = value; });
  }

  /// The multiplier closest to some values at the targets.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void project(const T& team, const double* values,
                                                double* multiplier) const {
    set_zero(team, 3, multiplier + 3 * multiplier_rows(grid->degree) - 3);
    grid->analyze(
        team, [=](Index i) { return values[i]; }, multiplier_size(grid->degree),
        [=](Index row, double value) { multiplier[row] = value; });
  }
};

}  // namespace pouflow::detail
