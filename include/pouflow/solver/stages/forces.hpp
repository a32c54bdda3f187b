#pragma once

#include "pouflow/discretization/layer_batch.hpp"
#include "pouflow/solver/material.hpp"

namespace pouflow::detail {

/// An item is a capsule. It makes the single layer of the forces that depend on its shape alone.
struct MakeForces {
  const SurfaceView* surfaces;
  const Material* materials;
  const double* load_factors;
  const StrainEnergy* energies;
  double viscosity;
  LayerArrays layers;
  /// Each capsule's `folded_share`, and one if its force is not finite or else zero.
  double *folded, *faults;

  static Index scratch_bytes(const SchemeTables& scheme) {
    return 18 * (8 * scheme.differences.size + Scratch::alignment) + scheme.node_scratch_bytes() +
           ElasticForce::scratch_bytes(scheme.differences);
  }

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    const SchemeTables& scheme = *surface.scheme;
    const Material& material = materials[item];
    const Index count = scheme.differences.size;
    double* const force = team.scratch(3 * count);
    double* const normals = team.scratch(3 * count);
    NodeSurface nodes{&scheme.differences, surface.state, surface.gradient};
    Vector3 center = surface.center;
    if (scheme.is_series()) {
      // Positions relative to the centre lose less to rounding if the capsule is far away.
      double *const positions = team.scratch(3 * count), *const gradient = team.scratch(9 * count);
      team.for_each(3 * scheme.rows, [&](Index i) { force[i] = i < 3 ? 0 : surface.state[i]; });
      scheme.at_nodes(team, force, positions);
      scheme.differences.template gradient<3>(team, positions, gradient);
      nodes = {&scheme.differences, positions, gradient};
      center = uniform_vector(0);
    }
    nodes.area_normals(team, normals);
    store(team, folded + item, nodes.folded_share(team, normals));
    material.elastic.density(
        team, nodes, material.first_energy < 0 ? nullptr : energies + material.first_energy, force);
    material.external.add(team, nodes, normals, center, load_factors + material.first_load, force);
    double* const density = surface.state_in(layers.states);
    scheme.single_layer(team, force, normals, viscosity, density);
    scheme.at_targets(team, density, surface.values_in(layers.values));
    const double zero = team.sum(3 * scheme.rows, [=](Index i) { return 0 * density[i]; });
    store(team, faults + item, zero == 0 ? 0.0 : 1.0);
  }
};

}  // namespace pouflow::detail
