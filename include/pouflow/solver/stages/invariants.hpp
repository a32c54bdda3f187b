#pragma once

#include "pouflow/solver/material.hpp"

// A time step keeps neither a volume nor a rigid shape exactly, and over many turns of a particle
// its errors add up. So each state is projected onto those that keep them.
namespace pouflow::detail {

/// The rotation R that makes trace(R^T m) largest, for an m with a positive determinant. This is
/// Newton's iteration for the polar decomposition, scaled by the determinant (Higham, 1986).
POUFLOW_SHARED inline Matrix3 nearest_rotation(Matrix3 m) {
  for (int iteration = 0; iteration < 8; ++iteration) {
    const auto row = [&](int k) { return Vector3(m(k % 3, 0), m(k % 3, 1), m(k % 3, 2)); };
    Matrix3 cofactors = isotropic(0);
    for (int k = 0; k < 3; ++k) cofactors += outer(axis_vector(k), cross(row(k + 1), row(k + 2)));
    const double scale = std::cbrt(dot(row(0), cross(row(1), row(2))));
    m = m / (2 * scale) + cofactors / (2 * scale * scale);
  }
  return m;
}

/// An item is a capsule.
struct KeepInvariants {
  const SurfacePlace* places;
  const Material* materials;
  /// Stacked states: at the start of the step, now, and now with the invariants.
  const double *start, *given;
  double* kept;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfacePlace place = places[item];
    const SchemeTables& scheme = *place.scheme;
    const Material& material = materials[item];
    const double* const state = place.state_in(given);
    double* const result = place.state_in(kept);
    if (!material.is_rigid() && !material.conserves_volume)
      return set_scaled(team, 3 * scheme.rows, result, 1, state);
    const Vector3 center = scheme.mean(team, state);
    team.for_each(scheme.rows, [&](Index row) {
      set_row(result, row, at(state, row) - scheme.constant(row) * center);
    });
    material.is_rigid() ? turn_rigidly(team, scheme, place.state_in(start), result)
                        : scale_to_volume(team, scheme, material.volume, result);
    scheme.shift(team, result, center);
  }

 private:
  /// Replaces a shape about its mean with the closest rotation of another.
  template <Team T>
  POUFLOW_SHARED static void turn_rigidly(const T& team, const SchemeTables& scheme,
                                          const double* other, double* arms) {
    const Vector3 center = scheme.mean(team, other);
    const auto arm = [&](Index row) { return at(other, row) - scheme.constant(row) * center; };
    Matrix3 products = isotropic(0);
    for (int k = 0; k < 3; ++k) {
      products += outer(axis_vector(k), vector_sum(team, scheme.rows, [&](Index row) {
                          return arms[3 * row + k] * arm(row);
                        }));
    }
    const Matrix3 turn = nearest_rotation(products);
    team.for_each(scheme.rows, [&](Index row) { set_row(arms, row, turn * arm(row)); });
  }

  /// Steps shrink or swell a rotating body uniformly.
  template <Team T>
  POUFLOW_SHARED static void scale_to_volume(T team, const SchemeTables& scheme, double volume,
                                             double* arms) {
    const Index size = 3 * scheme.targets;
    double *const points = team.scratch(size), *const normals = team.scratch(size);
    scheme.grid.synthesize(team, arms, points);
    scheme.grid.weighted_normals(team, arms, normals);
    const double factor = std::cbrt(3 * volume / inner(team, size, points, normals));
    set_scaled(team, 3 * scheme.rows, arms, factor, arms);
  }
};

}  // namespace pouflow::detail
