#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "pouflow/membrane/elastic_membrane.hpp"
#include "pouflow/membrane/rigid_surface.hpp"
#include "pouflow/setup/patch_load.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/simulation/state/records.hpp"
#include "pouflow/solver/capsule_model.hpp"
#include "pouflow/surface/measures.hpp"
#include "pouflow/surface/surface.hpp"

// Turns a user's Capsule into the solver's model of it.
namespace pouflow::detail {

inline Vectors state_of(const Shape& shape, std::string_view name,
                        const Discretization& discretization) {
  require_proper(discretization.geometry(sample(shape, discretization.grids().nodes())), name);
  return discretization.fit(sample(shape, discretization.fitting_points()));
}

inline AreaConstraint make_area_constraint(const Capsule& capsule, const SampledSurface& start,
                                           const SampledSurface& stress_free) {
  const double sphere_area = 4 * pi * std::pow(equivalent_radius(start.volume()), 2);
  require(
      !is_inextensible(capsule.law) ||
          sum_of(stress_free.area_weights()) > (1 + 1e-5) * sphere_area,
      "an inextensible membrane needs more area than a sphere of its volume has, or it is rigid: "
      "give it another shape, or a finite skalak_c");
  return {Internals::of(capsule.law).modulus, stress_free};
}

/// `start` is the capsule's starting shape, before it is rotated and moved into place.
inline std::shared_ptr<const MembraneModel> make_membrane(const Capsule& capsule,
                                                          const SurfaceState& start) {
  if (is_rigid(capsule)) return std::make_shared<RigidSurface>();
  const Discretization& discretization = *start.discretization;
  const auto& other = capsule.stress_free_shape;
  const SurfaceState stress_free(
      discretization,
      scaled(1 / (1 + capsule.inflation),
             other ? state_of(*other, "the stress-free shape", discretization) : start.state));
  std::optional<AreaConstraint> constraint;
  if (has_area_constraint(capsule, discretization.has_weak_form()))
    constraint = make_area_constraint(capsule, start, stress_free);
  return std::make_shared<ElasticMembrane>(
      constraint ? Law(Internals::of(capsule.law).rest) : capsule.law, membrane_options(capsule),
      stress_free.nodes(), membrane_viscosity(capsule), constraint);
}

/// The state of `shape`, rotated about its centroid and then translated by the capsule's centre.
inline Vectors placed(const Capsule& capsule, const SurfaceState& shape) {
  const Discretization& discretization = *shape.discretization;
  if (dot(capsule.rotation, capsule.rotation) == 0)
    return discretization.shifted(shape.state, capsule.center);
  const Vector3 centroid = measure(discretization.fine_samples(shape.state)).centroid;
  const Matrix3 turn = rotation_matrix(capsule.rotation);
  Vectors state = shape.state;
  for (Index i = 0; i < state.rows(); ++i) set_row(state, i, turn * at(state, i));
  return discretization.shifted(std::move(state), capsule.center + centroid - turn * centroid);
}

/// The thinnest film that a grid resolves, in radii. Between two spheres, a film of thickness h has
/// a width of about sqrt(h), which must span a grid spacing. A rigid particle gets a margin,
/// because at that gap its double layer would stop it as if it touched.
inline double thinnest_film(double resolution, bool is_rigid) {
  return (is_rigid ? 3 : 1) * std::pow(3.4 / resolution, 2);
}

/// The repulsion range that holds at every resolution. Capsules in a dense suspension keep pressing
/// on each other, and without this bound their films would need ever finer grids and shorter steps.
inline double least_repulsion_range(const Setup& setup, const CapsuleModel& model) {
  if (setup.numerics.repulsion_range > 0) return setup.numerics.repulsion_range;
  return setup.numerics.repulsion && setup.is_dense ? 0.1 * model.radius : 0;
}

/// `least_repulsion_range`, raised for a rigid particle in a duct. The particle comes to rest at
/// half this range, and the walls do not resolve its lubrication any closer.
inline double fixed_repulsion_range(const Setup& setup, const CapsuleModel& model) {
  const Numerics& numerics = setup.numerics;
  const bool needs_margin = model.is_rigid() && is_confined(setup.fluid) && numerics.repulsion &&
                            numerics.repulsion_range == 0;
  return std::max(needs_margin ? 0.16 * model.radius : 0, least_repulsion_range(setup, model));
}

inline double repulsion_range(const Setup& setup, const CapsuleModel& model) {
  const Numerics& numerics = setup.numerics;
  if (!numerics.repulsion) return 0;
  if (numerics.repulsion_range > 0) return numerics.repulsion_range;
  const ChartGrids& grids = model.discretization->grids();
  const double film = thinnest_film(grids.resolution() / grids.chart_scale(), model.is_rigid());
  return std::max(film * model.radius, fixed_repulsion_range(setup, model));
}

/// About one spacing of the targets, but less than the thickness of a red cell's dimple.
inline double self_repulsion_range(const CapsuleModel& model) {
  const ChartGrids& grids = model.discretization->grids();
  return std::min(0.2, 3.2 * grids.chart_scale() / grids.resolution()) * model.radius;
}

inline double filter_rate(const Setup& setup, const Capsule& capsule, const CapsuleModel& model) {
  const Fluid& fluid = setup.fluid;
  // A very viscous membrane resists a fast filter with tensions that would buckle it.
  const double boussinesq = capsule.membrane_shear_viscosity /
                            (fluid.viscosity * (1 + capsule.viscosity_ratio) * model.radius);
  // The filter rounds the rim of a folded cell, which changes the pressure drop, so pressure-driven
  // flows take a weaker one. In a dense suspension it matters more that no fold gets too sharp.
  const double share = pressure_driven(fluid) && !setup.is_dense ? 0.25 : 1;
  return share * model.relaxation_rate() / std::max(1.0, boussinesq / 20);
}

inline CapsuleModel make_capsule_model(const Setup& setup, Index number,
                                       const Discretization& discretization, MeshMap mesh_map) {
  const Capsule capsule = with_mesh_map(setup.capsules[number], mesh_map);
  const SurfaceState shape(discretization, state_of(capsule.shape, "the shape", discretization));
  CapsuleModel model;
  model.number = number;
  model.discretization = &discretization;
  model.membrane = make_membrane(capsule, shape);
  model.viscosity_ratio = capsule.viscosity_ratio;
  model.weight = capsule.density_difference * setup.fluid.gravity;
  const bool is_users_grid =
      !setup.adapts(number) && discretization.resolution() == setup.resolution(number);
  for (const ForcePatch& patch : capsule.patches) {
    if (is_users_grid && (!is_rigid(capsule) || shape.harmonics == nullptr))
      require_resolved(patch, capsule, shape);
    model.loads.push_back({patch_load(patch, capsule, shape), patch.modulation});
  }
  model.start = placed(capsule, shape);
  model.volume = shape.volume();
  model.radius = equivalent_radius(model.volume);
  model.conserves_volume = setup.numerics.conserve_volume && shape.harmonics != nullptr;
  model.relaxation_speed = model.membrane->relaxation_modulus(model.radius) /
                           (2 * setup.fluid.viscosity * (1 + capsule.viscosity_ratio));
  model.filter_rate = filter_rate(setup, capsule, model);
  model.repulsion_range = repulsion_range(setup, model);
  if (setup.is_dense && setup.numerics.repulsion && !model.is_rigid()) {
    model.spreads_repulsion = membrane_viscosity(capsule).any();
    model.self_repulsion_range = self_repulsion_range(model);
  }
  return model;
}

}  // namespace pouflow::detail
