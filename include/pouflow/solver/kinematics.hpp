#pragma once

#include <utility>

#include "pouflow/solver/contact.hpp"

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

/// The motion of the centroid, and the normal part of the rest. A surface without material points
/// follows this, since following the fluid along it would shear its grid without end.
inline Vectors without_sliding(const SurfaceState& surface, const Vectors& velocity) {
  const Discretization& discretization = *surface.discretization;
  const Vectors u = discretization.at_targets(velocity);
  const Vector3 drift = centroid_velocity(surface, u);
  const Scalars normal = row_dots(translated(u, -drift), surface.normals);
  return discretization.shifted(discretization.from_targets(scaled_rows(normal, surface.normals)),
                                drift);
}

inline Vectors rate_of_change(const CapsuleModel& model, const SurfaceState& surface,
                              Vectors velocity, const Contact& contact) {
  const Discretization& discretization = *surface.discretization;
  const double rate = model.relaxation_speed / model.radius;
  if (!model.membrane->has_material_points()) velocity = without_sliding(surface, velocity);
  if (contact.repels()) add_scaled(velocity, 1, discretization.from_targets(contact.repulsion));
  discretization.filter(surface.state, rate, velocity);
  if (model.conserves_volume)
    discretization.set_flux(surface, rate * (model.volume - surface.volume()), velocity);
  return velocity;
}

}  // namespace pouflow::detail
