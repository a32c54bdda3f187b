#pragma once

#include "pouflow/solver/capsule_model.hpp"
#include "pouflow/solver/linear/implicit_stress.hpp"

namespace pouflow::detail {

/// A `CapsuleModel`, as a team on any executor sees it.
struct Material {
  ElasticForce elastic;
  ExternalForces external;
  ImplicitStress stress;
  double viscosity_ratio, volume, radius, relaxation_speed, filter_rate;
  double repulsion_range, self_repulsion_range;
  bool has_material_points, conserves_volume, spreads_repulsion;

  /// Its places among those of all local capsules: of its loads' factors; of the energies of a
  /// user's law, negative if it has none; of its unknowns; and of the bytes that its block keeps.
  Index first_load, first_energy, first_unknown, first_byte;

  POUFLOW_INLINE bool is_rigid() const { return std::isinf(viscosity_ratio); }

  /// What a `Block` keeps during a solve.
  POUFLOW_INLINE Index block_bytes(const SchemeTables& scheme) const {
    const Index arrays = stress.size() > 0 ? 13 * scheme.targets + 6 * scheme.rows : 0;
    return 8 * (arrays + 5 * stress.size()) + 13 * Scratch::alignment;
  }
};

}  // namespace pouflow::detail
