#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "pouflow/discretization/surface_state.hpp"
#include "pouflow/membrane/membrane_model.hpp"
#include "pouflow/time/modulation.hpp"

namespace pouflow::detail {

/// An external force per solid angle, at the nodes.
struct Load {
  Vectors density;
  Modulation modulation;
};

/// A capsule's weight and loads, for a team on any executor.
struct ExternalForces {
  Vector3 weight;
  Index load_count;
  const double* const* loads;

  /// Adds them to a force per solid angle at the nodes. There is a factor for each load.
  template <Team T>
  POUFLOW_SHARED void add(const T& team, const NodeSurface& nodes, const double* area_normals,
                          const Vector3& center, const double* factors, double* force) const {
    for (Index k = 0; k < load_count; ++k)
      set_sum(team, 3 * nodes.size(), force, force, factors[k], loads[k]);
    if (dot(weight, weight) == 0) return;
    // The weight acts as a hydrostatic pressure on the surface.
    team.for_each(nodes.size(), [&](Index i) {
      const double pressure = dot(weight, at(nodes.positions, i) - center);
      set_row(force, i, at(force, i) + pressure * at(area_normals, i));
    });
  }
};

/// The constants of one capsule at one resolution: its material, its loads and its scales.
struct CapsuleModel {
  /// Its place among the capsules of all ranks.
  Index number = 0;
  const Discretization* discretization = nullptr;
  std::shared_ptr<const MembraneModel> membrane;
  double viscosity_ratio = 1;
  /// The weight per volume, less the buoyancy.
  Vector3 weight = uniform_vector(0);
  std::vector<Load> loads;
  /// The state at time zero, with its volume and the radius of a sphere of that volume.
  Vectors start;
  double volume = 0, radius = 0;
  bool conserves_volume = false;
  /// The slowest speed at which its membrane relaxes.
  double relaxation_speed = 0;
  /// The rate to pass to `Discretization::filter`.
  double filter_rate = 0;
  /// The gap below which the repulsion acts on it; zero for none.
  double repulsion_range = 0;
  /// Whether the repulsion moves only the low degrees of its series. A viscous membrane would keep
  /// each dent, and in a dense suspension the dents would pile up into creases.
  bool spreads_repulsion = false;
  /// The gap below which two parts of its own membrane repel each other; zero for none.
  double self_repulsion_range = 0;

  bool is_rigid() const { return std::isinf(viscosity_ratio); }
  double relaxation_rate() const { return relaxation_speed / radius; }

  ExternalForces external_forces(Arena& arena) const {
    std::vector<const double*> densities;
    for (const Load& load : loads)
      densities.push_back(arena.copy(load.density.data(), load.density.size()));
    return {weight, std::ssize(loads), arena.copy(densities)};
  }

  void append_load_factors(const Instant& now, std::vector<double>& factors) const {
    for (const Load& load : loads) factors.push_back(load.modulation(now.time, now.step_start));
  }

  /// The force on the fluid per solid angle, at the nodes, without the implicit stresses.
  Vectors force(const Geometry& nodes, const Vector3& center, const Instant& now) const {
    Vectors result = membrane->force_density(nodes);
    std::vector<double> factors;
    append_load_factors(now, factors);
    Arena arena{Executor()};
    external_forces(arena).add(ThreadTeam(nullptr, 0), nodes.view(), nodes.area_normals().data(),
                               center, factors.data(), result.data());
    return result;
  }
};

/// The models of this rank's capsules, in the order of their numbers.
using CapsuleModels = std::vector<CapsuleModel>;

}  // namespace pouflow::detail
