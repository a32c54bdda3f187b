#pragma once

#include <cmath>
#include <memory>
#include <string_view>

#include "pouflow/membrane/elastic_membrane.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/solver/capsule_model.hpp"
#include "pouflow/surface/surface.hpp"

// Turns a user's Capsule into the solver's model of it.
namespace pouflow::detail {

inline Vectors state_of(const Shape& shape, std::string_view name,
                        const Discretization& discretization) {
  require_proper(discretization.geometry(sample(shape, discretization.grids().nodes())), name);
  return discretization.fit(sample(shape, discretization.fitting_points()));
}

/// `start` is the state of the capsule's shape.
inline std::shared_ptr<const MembraneModel> make_membrane(const Capsule& capsule,
                                                          const Vectors& start,
                                                          const Discretization& discretization) {
  const auto& other = capsule.stress_free_shape;
  const Vectors rest = other ? state_of(*other, "the stress-free shape", discretization) : start;
  return std::make_shared<ElasticMembrane>(
      capsule.law, membrane_options(capsule),
      discretization.geometry(scaled(1 / (1 + capsule.inflation), discretization.at_nodes(rest))));
}

/// Per solid angle, at the nodes of the shape before it is moved to its centre.
inline Vectors patch_load(const ForcePatch& patch, const Shape& shape, const Geometry& nodes) {
  const Vector3 middle = shape(patch.direction.normalized());
  const Scalars distances = row_norms(translated(nodes.positions, -middle));
  Scalars density = nodes.areas();
  int covered = 0;
  for (Index i = 0; i < nodes.size(); ++i) {
    covered += distances[i] < patch.radius ? 1 : 0;
    density[i] *= std::exp(-std::pow(distances[i] / patch.radius, 2));
  }
  require(covered >= 6, "a patch of radius ", patch.radius, " is too small for resolution ",
          nodes.grids().resolution());
  const Vector3 force = patch.force / inner(density, nodes.grids().weights());
  return scaled_rows(density, translated(zeros(nodes.size()), force));
}

inline double repulsion_range(const Numerics& numerics, const ChartGrids& grids, double radius) {
  if (!numerics.repulsion) return 0;
  if (numerics.repulsion_range > 0) return numerics.repulsion_range;
  // A film between two spheres is as wide as the root of its thickness, so the grid cannot resolve
  // a thinner one.
  return std::pow(3.4 * grids.chart_scale() / grids.resolution(), 2) * radius;
}

inline CapsuleModel make_capsule_model(const Setup& setup, Index number,
                                       const Discretization& discretization) {
  const Capsule& capsule = setup.capsules[number];
  const SurfaceState shape(discretization, state_of(capsule.shape, "the shape", discretization));
  CapsuleModel model;
  model.number = number;
  model.discretization = &discretization;
  model.membrane = make_membrane(capsule, shape.state, discretization);
  model.viscosity_ratio = capsule.viscosity_ratio;
  model.weight = capsule.density_difference * setup.fluid.gravity;
  if (!capsule.patches.empty()) model.loads = zeros(shape.nodes.size());
  for (const ForcePatch& patch : capsule.patches)
    add_scaled(model.loads, 1, patch_load(patch, capsule.shape, shape.nodes));
  model.start = discretization.shifted(shape.state, capsule.center);
  model.volume = shape.volume();
  model.radius = equivalent_radius(model.volume);
  model.conserves_volume = setup.numerics.conserve_volume;
  model.relaxation_speed = model.membrane->relaxation_modulus(model.radius) /
                           (2 * setup.fluid.viscosity * (1 + capsule.viscosity_ratio));
  model.repulsion_range = repulsion_range(setup.numerics, discretization.grids(), model.radius);
  return model;
}

}  // namespace pouflow::detail
