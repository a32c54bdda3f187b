#pragma once

#include <algorithm>

#include "pouflow/membrane/area_constraint.hpp"
#include "pouflow/membrane/elastic_force.hpp"
#include "pouflow/membrane/viscosity.hpp"
#include "pouflow/surface/geometry.hpp"

namespace pouflow::detail {

/// A membrane's strain, stress and energy in one shape.
struct MembraneState {
  Field<2> tensions;  // principal, smaller first, without bending
  Scalars area_strain;
  double elastic_energy = 0;
  double bending_energy = 0;

  double least_tension() const { return *std::min_element(tensions.data(), end()); }
  double largest_tension() const { return *std::max_element(tensions.data(), end()); }

 private:
  const double* end() const { return tensions.data() + tensions.size(); }
};

/// The interface through which the solver uses a membrane. Its calls must be thread-safe.
class MembraneModel {
 public:
  virtual ~MembraneModel() = default;

  /// The part of the force on the fluid that depends on the shape alone. Its arrays lie in an arena
  /// that this object outlives.
  virtual ElasticForce force(Arena& arena) const = 0;

  /// Whether only the host can evaluate its law. That force then needs the `energies` at the nodes.
  virtual bool has_users_law() const { return false; }
  virtual std::vector<StrainEnergy> energies(const Geometry& /*geometry*/) const { return {}; }

  /// That force per solid angle, at the nodes.
  Vectors force_density(const Geometry& geometry) const {
    Arena arena{Executor()};
    const NodeSurface surface = geometry.view();
    const auto given = has_users_law() ? energies(geometry) : std::vector<StrainEnergy>();
    Vectors result(geometry.size(), 3);
    as_team(ElasticForce::scratch_bytes(*surface.differences), [&](ThreadTeam team) {
      force(arena).density(team, surface, arena.borrow(given), result.data());
    });
    return result;
  }

  /// The surface viscosities, whose stress is linear in the velocity.
  virtual MembraneViscosity viscosity() const { return {}; }

  /// Null if the membrane has no area constraint.
  virtual const AreaConstraint* area_constraint() const { return nullptr; }

  /// `tension` is the area constraint's, at the nodes; empty if there is no constraint.
  virtual MembraneState state(const Geometry& geometry, const Scalars& tension) const = 0;

  /// Whether the force depends on where each point came from. If not, the nodes may slide.
  virtual bool has_material_points() const = 0;

  /// The tension that sets how fast a capsule of this radius relaxes.
  virtual double relaxation_modulus(double radius) const = 0;

  /// Whether it cannot wrinkle in any shape.
  virtual bool resists_wrinkles() const { return true; }

  /// Whether the membrane is compressed, with no bending stiffness to set a wavelength of wrinkles.
  virtual bool can_wrinkle(const Geometry& geometry, const Scalars& tension) const = 0;
};

}  // namespace pouflow::detail
