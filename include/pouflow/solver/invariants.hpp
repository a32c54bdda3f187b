#pragma once

#include <cmath>
#include <utility>

#include "pouflow/solver/capsule_model.hpp"

// A time step keeps neither a volume nor a rigid shape exactly, and over many turns of a particle
// its errors add up. So each state is projected onto those that keep them.
namespace pouflow::detail {

/// The rotation R that makes trace(R^T m) largest, for an m with a positive determinant. This is
/// Newton's iteration for the polar decomposition, scaled by the determinant (Higham, 1986).
inline Matrix3 nearest_rotation(Matrix3 m) {
  for (int iteration = 0; iteration < 8; ++iteration) {
    const auto row = [&](int k) { return Vector3(m(k % 3, 0), m(k % 3, 1), m(k % 3, 2)); };
    Matrix3 cofactors = isotropic(0);
    for (int k = 0; k < 3; ++k) cofactors += outer(axis_vector(k), cross(row(k + 1), row(k + 2)));
    const double scale = std::cbrt(dot(row(0), cross(row(1), row(2))));
    m = m / (2 * scale) + cofactors / (2 * scale * scale);
  }
  return m;
}

/// The rigid motion of `shape` that is closest to `state`.
inline Vectors moved_rigidly(const Discretization& discretization, const Vectors& shape,
                             const Vectors& state) {
  Vectors arms = discretization.without_mean(shape);
  const Matrix3 turn = nearest_rotation(
      weighted_outer_sum(filled<1>(arms.rows(), 1), discretization.without_mean(state), arms));
  for (Index i = 0; i < arms.rows(); ++i) set_row(arms, i, turn * at(arms, i));
  return discretization.shifted(std::move(arms), discretization.mean(state));
}

/// Scales a shape about its mean to a volume. Steps shrink or swell a rotating body uniformly.
inline Vectors with_volume(const Discretization& discretization, const Vectors& state,
                           double volume) {
  const double factor = std::cbrt(volume / discretization.volume(state));
  return discretization.shifted(scaled(factor, discretization.without_mean(state)),
                                discretization.mean(state));
}

/// `before` is the capsule's state at the start of the step.
inline Vectors with_invariants(const CapsuleModel& model, const Vectors& before, Vectors state) {
  if (model.is_rigid()) return moved_rigidly(*model.discretization, before, state);
  if (model.conserves_volume) return with_volume(*model.discretization, state, model.volume);
  return state;
}

}  // namespace pouflow::detail
