#pragma once

#include <cmath>
#include <concepts>
#include <optional>
#include <vector>

#include "pouflow/discretization/scheme_parameters.hpp"
#include "pouflow/membrane/elastic_membrane.hpp"
#include "pouflow/spatial/bounds.hpp"
#include "pouflow/surface/shapes.hpp"
#include "pouflow/time/modulation.hpp"

namespace pouflow {

/// An external force on a patch of the membrane, as from optical tweezers.
struct ForcePatch {
  /// The patch is centred on the material point that the shape gives for this direction.
  Vector3 direction = Vector3::UnitX();
  /// The total force on the patch.
  Vector3 force = Vector3::Zero();
  /// The load falls like exp(-d^2 / radius^2) with the distance d on the starting shape.
  double radius = 0;
  /// A function of time that multiplies the force.
  Modulation modulation = {};
};

namespace detail {

/// Marks a capsule that `scatter` has packed, and may move again to make way for others.
struct PackingMark {
  /// The inputs that determine the packed position. They identify it on every machine, while the
  /// position itself depends on rounding.
  Vector3 cause = Vector3::Zero();
  /// The box that the centroid must stay in, if any.
  std::optional<Bounds> box = {};
  double gap = 0;
  bool has_own_rotation = false;
  /// The centre and rotation after packing, to detect later edits, and the user's own rotation.
  Vector3 center = Vector3::Zero(), rotation = Vector3::Zero(), given_rotation = Vector3::Zero();
};

}  // namespace detail

/// One capsule, cell, vesicle, drop or rigid particle. Use any consistent system of units.
struct Capsule {
  /// The shape at time 0.
  Shape shape = Sphere{};
  /// The translation of the shape at time 0.
  Vector3 center = Vector3::Zero();
  /// The membrane's elastic law.
  Law law = Skalak{};
  /// The shape in which the membrane has no elastic stress; `shape` if not given. The points that
  /// the two shapes give for one direction are the same material point.
  std::optional<Shape> stress_free_shape = {};
  /// The prestretch: the lengths of the stress-free shape are divided by 1 + inflation.
  double inflation = 0;
  /// kappa in Helfrich's energy per area, (kappa / 2) (2 H - c0)^2, with H the mean curvature.
  double bending_modulus = 0;
  /// c0 in the bending energy per area, (kappa / 2) (2 H - c0)^2. It is an inverse length.
  double spontaneous_curvature = 0;
  /// A uniform isotropic tension (force per length), added to the elastic one.
  double surface_tension = 0;
  /// The inner viscosity divided by the outer one, from 0 to 100. Infinity makes a rigid particle,
  /// on which the membrane's properties have no effect.
  double viscosity_ratio = 1;
  /// The inner mass density minus the outer one, on which `Fluid::gravity` acts.
  double density_difference = 0;
  /// External forces on the membrane.
  std::vector<ForcePatch> patches = {};
  /// This capsule's resolution. Zero takes that of `Numerics`, or the one its accuracy requires.
  int resolution = 0;
  /// The surface shear viscosity of the Boussinesq-Scriven law: a tension per rate of strain.
  double membrane_shear_viscosity = 0;
  /// The surface dilatational viscosity of the Boussinesq-Scriven law, in the same units.
  double membrane_dilatational_viscosity = 0;
  /// An axis times an angle in radians. It turns the capsule about its centroid, with its
  /// stress-free shape and the places of its patches; their forces keep their directions.
  Vector3 rotation = Vector3::Zero();
  /// Set by `scatter` on packed capsules. Leave it unchanged.
  std::optional<detail::PackingMark> packing_mark = {};
};

namespace detail {

inline constexpr Index most_capsules = 1'000'000;

inline bool is_rigid(const Capsule& capsule) { return capsule.viscosity_ratio == INFINITY; }

/// How far the user has moved a capsule since it was packed. Unlike the packed position, this shift
/// does not depend on a machine's rounding.
inline Vector3 shift_since_packing(const Capsule& c) { return c.center - c.packing_mark->center; }

/// The rotation that a user has given a packed capsule, before or after the packing.
inline Vector3 given_rotation(const Capsule& c) {
  return c.rotation == c.packing_mark->rotation ? c.packing_mark->given_rotation : c.rotation;
}

inline MembraneOptions membrane_options(const Capsule& capsule) {
  return {capsule.bending_modulus, capsule.spontaneous_curvature, capsule.surface_tension};
}

inline MembraneViscosity membrane_viscosity(const Capsule& capsule) {
  return {capsule.membrane_shear_viscosity, capsule.membrane_dilatational_viscosity};
}

/// Whether the area stiffness is a constraint. Without a weak form it stays an explicit force.
inline bool has_area_constraint(const Capsule& capsule, bool has_weak_form) {
  return has_weak_form && Internals::of(capsule.law).modulus > 0;
}

inline bool has_implicit_stresses(const Capsule& capsule, const SchemeParameters& scheme) {
  return !is_rigid(capsule) && (membrane_viscosity(capsule).any() ||
                                has_area_constraint(capsule, scheme.has_weak_form()));
}

/// An upper bound on a capsule's memory in bytes. Implicit stresses lengthen the solver's vectors.
inline double memory_of(const Capsule& capsule, const SchemeParameters& scheme, int m) {
  return (has_implicit_stresses(capsule, scheme) ? 2.5 : 1) * scheme.capsule_memory(m);
}

inline void validate(const Capsule& capsule) {
  require_finite(capsule.rotation, "rotation");
  membrane_viscosity(capsule).validate();
  require_finite(capsule.center, "center");
  require(std::isfinite(capsule.inflation) && capsule.inflation > -1,
          "inflation must be finite and above -1, but is ", capsule.inflation);
  membrane_options(capsule).validate();
  require(is_rigid(capsule) || (capsule.viscosity_ratio >= 0 && capsule.viscosity_ratio <= 100),
          "viscosity_ratio must be between 0 and 100, or inf for a rigid particle, but is ",
          capsule.viscosity_ratio);
  require_finite(capsule.density_difference, "density_difference");
  if (capsule.resolution != 0) {
    require_between(capsule.resolution, least_resolution, most_resolution, "resolution");
  }
  for (const ForcePatch& patch : capsule.patches) {
    require_direction(patch.direction, "a patch's direction");
    require_finite(patch.force, "a patch's force");
    require_positive(patch.radius, "a patch's radius");
  }
  require(capsule.patches.empty() || is_rigid(capsule) || has_material_points(capsule.law),
          "patches need an elastic membrane to hold on to");
  require(!is_inextensible(capsule.law) || has_material_points(capsule.law) ||
              capsule.bending_modulus > 0,
          "a vesicle needs a bending_modulus");
}

inline void validate(const Capsule& capsule, const SchemeParameters& scheme) {
  validate(capsule);
  if (scheme.has_weak_form() || is_rigid(capsule)) return;
  const char* remedy = " does not combine with the paper's scheme, or any nodal representation";
  require(!is_inextensible(capsule.law), "an inextensible membrane (skalak_c = inf, or a vesicle)",
          remedy);
  require(!membrane_viscosity(capsule).any(), "a membrane viscosity", remedy);
}

/// Names the capsule in any InputError that `work` throws.
template <std::invocable Work>
auto for_capsule(Index index, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(text("capsule ", index, ": ", error.what()));
  }
}

}  // namespace detail
}  // namespace pouflow
