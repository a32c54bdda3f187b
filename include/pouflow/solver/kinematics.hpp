#pragma once

#include <utility>

#include "pouflow/solver/contact/contact.hpp"

// From the fluid's velocity to the rate of change of a state.
namespace pouflow::detail {

/// The rate at which each target sweeps out volume.
inline Scalars outflows(const SampledSurface& surface, const Vectors& at_targets) {
  return products(row_dots(at_targets, surface.normals), surface.area_weights());
}

inline Vector3 centroid_velocity(const SampledSurface& surface, const Vectors& at_targets) {
  // A uniform flow carries the centroid exactly, and taking the mean off first keeps errors small.
  const Scalars& weights = surface.targets.weights;
  const Vector3 mean = weighted_sum(weights, at_targets) / sum_of(weights);
  const Scalars swept = outflows(surface, translated(at_targets, -mean));
  return mean + weighted_sum(swept, surface.from_center()) / surface.volume();
}

/// The motion of a surface without material points, whose grid would shear without end if it
/// followed the fluid. It is the centroid's velocity, plus the normal part of the rest, plus a
/// tangential velocity that keeps the grid smooth.
inline Vectors without_sliding(const CapsuleModel& model, const SurfaceState& surface,
                               const Vectors& velocity) {
  const Discretization& discretization = *surface.discretization;
  const Vectors u = discretization.at_targets(velocity);
  const Vector3 drift = centroid_velocity(surface, u);
  const Scalars normal = row_dots(translated(u, -drift), surface.normals);
  const double speed =
      std::sqrt(inner(products(normal, normal), surface.targets.weights) / (4 * pi));
  const double rate = std::hypot(model.relaxation_speed, 10 * speed) / model.radius;
  const Vectors motion =
      plus_scaled(scaled_rows(normal, surface.normals), 1,
                  discretization.reparametrization(surface.state, surface, rate));
  return discretization.shifted(discretization.from_targets(motion), drift);
}

/// The part of a surface's motion that is not the fluid's: the repulsion and the filter.
inline Vectors imposed_motion(const CapsuleModel& model, const SurfaceState& surface,
                              const Contact& contact) {
  const Discretization& discretization = *surface.discretization;
  Vectors motion =
      contact.repels()
          ? discretization.from_targets(scaled(model.relaxation_speed, contact.repulsion))
          : zeros(surface.state.rows());
  if (model.spreads_repulsion && contact.repels()) {
    // The factor 3 makes up for the strength that is lost with the high degrees.
    motion =
        Harmonics::scaled_by_degree(motion, [](double l) { return 3 / (1 + std::pow(l / 5, 4)); });
  }
  if (contact.self_repulsion.rows() > 0)
    add_scaled(motion, model.relaxation_speed, discretization.from_targets(contact.self_repulsion));
  discretization.filter(surface.state, model.filter_rate, motion);
  return motion;
}

/// A rigid particle is repelled as a whole. It does not relax, so its own speed sets the scale.
inline Vectors rigidly_repelled(const SurfaceState& surface, const Vectors& velocity,
                                const Contact& contact) {
  if (!contact.repels()) return velocity;
  const Discretization& discretization = *surface.discretization;
  const Scalars strengths = row_norms(contact.repulsion);
  const double speed = frobenius_norm(discretization.shifted(velocity, -contact.frame)) *
                       std::sqrt(discretization.mean_square_factor());
  return discretization.shifted(
      velocity, speed / sum_of(strengths) * weighted_sum(strengths, contact.repulsion));
}

inline Vectors rate_of_change(const CapsuleModel& model, const SurfaceState& surface,
                              Vectors velocity, const Contact& contact) {
  if (model.is_rigid()) return rigidly_repelled(surface, velocity, contact);
  if (!model.membrane->has_material_points()) velocity = without_sliding(model, surface, velocity);
  add_scaled(velocity, 1, imposed_motion(model, surface, contact));
  if (model.conserves_volume) surface.discretization->remove_flux(surface, velocity);
  return velocity;
}

}  // namespace pouflow::detail
