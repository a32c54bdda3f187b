#pragma once

#include "pouflow/discretization/surface_view.hpp"

namespace pouflow::detail {

/// The equation of a surface's velocity u, as a state: u - (the flow of all layers) = b.
///
/// With a viscosity ratio lambda, its own double layer is (1 - lambda) D[u - u(x)] (Pozrikidis,
/// 1992, chapter 5). A rigid particle is the limit of an infinite ratio, which is the completed
/// double layer of Power and Miranda (1987). The rigid part of its unknown is the velocity. The
/// rest is the limit of lambda times the deformation, and makes the double layer.
struct FluidBlock {
  const SurfaceView* surface;
  /// Zero for a rigid particle, whose eigenvalues cluster as those of that ratio do.
  double ratio;
  bool is_rigid;
  /// Whether to move the eigenvalues that make extreme ratios singular.
  bool deflates;
  /// Of the rows of the state, as unit masses.
  Matrix3* inverse_inertia;

  POUFLOW_INLINE bool has_double_layer() const { return ratio != 1; }

  template <Team T>
  POUFLOW_SHARED void prepare(const T& team) const {
    Vector3 rows[3];
    for (int k = 0; k < 3; ++k) {
      rows[k] = vector_sum(team, surface->rows(),
                           [&](Index i) { return cross(arm(i), cross(axis_vector(k), arm(i))); });
    }
    Matrix3 cofactors = isotropic(0);
    for (int k = 0; k < 3; ++k)
      cofactors += outer(axis_vector(k), cross(rows[(k + 1) % 3], rows[(k + 2) % 3]));
    store(team, inverse_inertia, Matrix3(cofactors / dot(rows[0], cross(rows[1], rows[2]))));
  }

  /// Sets `to` to a u + b R u, where R u is the rigid motion closest to u.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void mix_rigid(const T& team, double a, double b,
                                                  const double* u, double* to) const {
    const SchemeTables& scheme = *surface->scheme;
    const Vector3 drift = scheme.mean(team, u);
    const Vector3 spin = *inverse_inertia * vector_sum(team, scheme.rows, [&](Index i) {
      return cross(arm(i), at(u, i));
    });
    team.for_each(scheme.rows, [&](Index i) {
      set_row(to, i, a * at(u, i) + b * (scheme.constant(i) * drift + cross(spin, arm(i))));
    });
  }

  /// The double layer of a rigid motion makes no flow outside, and would only add error.
  template <Team T>
  POUFLOW_SHARED void density(const T& team, const double* u, double* to) const {
    const double factor = (is_rigid ? -1 : 1 - ratio) / (8 * pi);
    mix_rigid(team, factor, -factor, u, to);
  }

  template <Team T>
  POUFLOW_SHARED void velocity(const T& team, const double* u, double* to) const {
    is_rigid ? mix_rigid(team, 0, 1, u, to) : set_scaled(team, 3 * surface->rows(), to, 1, u);
  }

  /// The left-hand side. `flow` and the double layer's `density` are at the targets, and the flow
  /// is overwritten.
  template <Team T>
  POUFLOW_SHARED void apply(T team, const double* u, const double* density, double* flow,
                            double* to) const {
    const SurfaceView own = *surface;
    if (deflates && has_double_layer() && !is_rigid) {
      // Wielandt's deflation. The volume mode has the eigenvalue lambda. The solution has no flux,
      // so this term moves that eigenvalue to (1 + lambda) / 2 and changes nothing else.
      const double flux = team.sum(own.targets(), [&](Index i) {
        return own.area_weight(i) * dot(at(density, i), at(own.normals, i));
      });
      const double area = own.area(team);
      set_sum(team, 3 * own.targets(), flow, flow, -4 * pi * flux / area, own.normals);
    }
    double* const series = team.scratch(3 * own.rows());
    own.scheme->from_targets(team, flow, series);
    velocity(team, u, to);
    set_sum(team, 3 * own.rows(), to, to, -1, series);
  }

  /// Rigid motions have the eigenvalue one, and the rest lie about (1 + lambda) / 2.
  template <Team T>
  POUFLOW_SHARED void precondition(const T& team, const double* residual, double* to) const {
    if (!deflates || !has_double_layer())
      return set_scaled(team, 3 * surface->rows(), to, 1, residual);
    mix_rigid(team, 2 / (1 + ratio), (ratio - 1) / (1 + ratio), residual, to);
  }

 private:
  /// A row of the shape's state, about its centre.
  POUFLOW_INLINE Vector3 arm(Index i) const {
    return at(surface->state, i) - surface->scheme->constant(i) * surface->center;
  }
};

}  // namespace pouflow::detail
