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

/// The constants of one capsule at one resolution: its material, its loads and its scales.
struct CapsuleModel {
  /// Its place among the capsules of all ranks.
  Index number = 0;
  const Discretization* discretization = nullptr;
  std::shared_ptr<const MembraneModel> membrane;
  double viscosity_ratio = 1;
  /// The weight per volume, less the buoyancy.
  Vector3 weight;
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

  /// The force on the fluid per solid angle, at the nodes, without the implicit stresses.
  Vectors force(const Geometry& nodes, const Vector3& center, const Instant& now) const {
    Vectors result = membrane->force_density(nodes);
    for (const Load& load : loads)
      add_scaled(result, load.modulation(now.time, now.step_start), load.density);
    if (dot(weight, weight) == 0) return result;
    // The weight acts as a hydrostatic pressure on the surface.
    const Vectors normals = nodes.area_normals();
    for (Index i = 0; i < result.rows(); ++i) {
      const double pressure = dot(weight, at(nodes.positions, i) - center);
      add_to_row(result, i, pressure * at(normals, i));
    }
    return result;
  }
};

/// The models of this rank's capsules, in the order of their numbers.
using CapsuleModels = std::vector<CapsuleModel>;

}  // namespace pouflow::detail
