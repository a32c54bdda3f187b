#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "pouflow/discretization/scheme_parameters.hpp"
#include "pouflow/domain/confinement.hpp"
#include "pouflow/membrane/elastic_membrane.hpp"
#include "pouflow/stokes/flows.hpp"
#include "pouflow/support/bounds.hpp"
#include "pouflow/support/machine.hpp"
#include "pouflow/surface/shapes.hpp"
#include "pouflow/time/modulation.hpp"

namespace pouflow {

/// An outside force on a patch of the membrane, as from optical tweezers.
struct ForcePatch {
  /// The patch is centred on the material point that the shape gives for this direction.
  Vector3 direction = Vector3::UnitX();
  Vector3 force = Vector3::Zero();
  /// The load falls like exp(-d^2 / radius^2) with the distance d on the starting shape.
  double radius = 0;
  /// Multiplies the force.
  Modulation modulation = {};
};

namespace detail {

/// Marks a capsule that `scatter` has packed, and may move again to make way for others.
struct PackingMark {
  /// What its place follows from. The place itself depends on a machine's rounding.
  Vector3 cause = Vector3::Zero();
  /// That which its centroid must stay in, if any.
  std::optional<Bounds> box = {};
  double gap = 0;
  bool has_own_rotation = false;
  /// As the packing left them, to tell a later change by the user; and the rotation it was given.
  Vector3 center = Vector3::Zero(), rotation = Vector3::Zero(), given_rotation = Vector3::Zero();
};

}  // namespace detail

struct Capsule {
  Shape shape = Sphere{};
  Vector3 center = Vector3::Zero();
  Law law = Skalak{};
  /// If not given, the starting shape. Equal directions give the same material point.
  std::optional<Shape> stress_free_shape = {};
  /// The stress-free shape is shrunk by 1 + inflation.
  double inflation = 0;
  double bending_modulus = 0;
  /// c0 in the energy (kappa / 2) (2 H - c0)^2 per area.
  double spontaneous_curvature = 0;
  double surface_tension = 0;
  /// Inside over outside, from 0 to 100. Infinity makes a rigid particle, on which no membrane has
  /// any effect.
  double viscosity_ratio = 1;
  /// Inside minus outside.
  double density_difference = 0;
  std::vector<ForcePatch> patches = {};
  /// Zero takes that of `Numerics`, or the one that its accuracy asks for.
  int resolution = 0;
  /// Those of the Boussinesq-Scriven law, each a tension over a rate of strain.
  double membrane_shear_viscosity = 0;
  double membrane_dilatational_viscosity = 0;
  /// An axis times an angle in radians. It turns the capsule about its centroid, with its
  /// stress-free shape and the places of its patches; their forces keep their directions.
  Vector3 rotation = Vector3::Zero();
  /// For `scatter` alone.
  std::optional<detail::PackingMark> packing_mark = {};
};

struct Fluid {
  Flow flow = Still{};
  /// Outside the capsules.
  double viscosity = 1;
  /// From this time on the flow is off.
  double flow_stop_time = INFINITY;
  Vector3 gravity = Vector3::Zero();
  /// The y of a no-slip plane below the fluid. The flow must vanish on it.
  std::optional<double> wall = {};
  /// Multiplies the flow.
  Modulation modulation = {};
  /// A `Tube`, `Slit`, `Channel`, `Vessel` or `Periodic` box, in place of the `wall`.
  Confinement domain = {};
};

enum class Scheme {
  /// `default_method`: the fastest way to a given error.
  standard,
  /// `paper_method`: Agarwal and Biros's, as published.
  paper,
};

enum class Stepper {
  /// That of `Switching`; Fehlberg in the paper's scheme.
  automatic,
  dormand_prince,
  fehlberg,
  bogacki_shampine,
  chebyshev,
};

/// Zero means "not given". With no resolution, tolerance, accuracy, scheme or `Method` given, the
/// accuracy is 1e-4. With a `Method`, leave out `resolution`, `scheme` and `stepper`, which it
/// replaces.
struct Numerics {
  /// m: each chart's grid spacing is pi / m. If no accuracy chooses it, 24.
  int resolution = 0;
  /// The error of a time step, over the capsule's radius. If no accuracy chooses it, 1e-6.
  double tolerance = 0;
  Scheme scheme = Scheme::standard;
  Stepper stepper = Stepper::automatic;
  /// Projects out the error in the flux. A nodal representation never does.
  bool conserve_volume = true;
  /// Whether a coarser copy estimates the error. An accuracy needs it to check itself.
  bool estimate_error = true;
  bool repulsion = true;
  /// The gap below which it acts; zero takes (3.4 / m)^2 radii, more for a rigid particle, and at
  /// least 0.1 radii in a crowd.
  double repulsion_range = 0;
  /// Of the solve for viscosity ratios, tensions and membrane viscosities.
  int max_iterations = 300;
  bool deflate = true;
  /// The error wanted in what is reported, in radii or relative. It chooses the resolutions, the
  /// tolerance and a fast backend's tolerance, unless they are given.
  double accuracy = 0;
  /// The relative error of the flow that the walls of `Fluid::domain` add. Zero follows the
  /// accuracy, or else the tolerance.
  double wall_tolerance = 0;
  /// The same for the flow of the images in a `Periodic` box.
  double ewald_tolerance = 0;
};

namespace detail {

inline constexpr Index most_capsules = 1'000'000;
inline constexpr double finest_accuracy = 1e-7, coarsest_accuracy = 0.1, default_accuracy = 1e-4;
inline constexpr int usual_resolution = 24;
inline constexpr double usual_tolerance = 1e-6;
inline constexpr int most_refinements = 8;

/// Those of a named method, which need not be built for this.
inline SchemeParameters parameters_of(Scheme scheme) {
  return SchemeParameters(scheme == Scheme::paper ? Representation::nodal
                                                  : Representation::spectral);
}

inline bool is_rigid(const Capsule& capsule) { return capsule.viscosity_ratio == INFINITY; }

inline bool has_domain(const Fluid& fluid) {
  return !std::holds_alternative<Unconfined>(fluid.domain);
}

/// Whether it lies between walls.
inline bool is_confined(const Fluid& fluid) {
  return has_domain(fluid) && !std::holds_alternative<Periodic>(fluid.domain);
}

/// Empty for any other flow.
inline const std::optional<PressureDriven>& pressure_driven(const Fluid& fluid) {
  return Internals::of(fluid.flow);
}

inline MembraneOptions membrane_options(const Capsule& capsule) {
  return {capsule.bending_modulus, capsule.spontaneous_curvature, capsule.surface_tension};
}

inline MembraneViscosity membrane_viscosity(const Capsule& capsule) {
  return {capsule.membrane_shear_viscosity, capsule.membrane_dilatational_viscosity};
}

/// Whether its area stiffness acts as a constraint. Without a weak form it stays an explicit force.
inline bool has_area_constraint(const Capsule& capsule, bool has_weak_form) {
  return has_weak_form && Internals::of(capsule.law).modulus > 0;
}

inline bool has_implicit_stresses(const Capsule& capsule, const SchemeParameters& scheme) {
  return !is_rigid(capsule) && (membrane_viscosity(capsule).any() ||
                                has_area_constraint(capsule, scheme.has_weak_form()));
}

/// An upper estimate, in bytes. Implicit stresses lengthen every vector of the solve.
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

inline void require_adaptive(const SchemeParameters& scheme) {
  require(scheme.representation() == Representation::spectral,
          "accuracy cannot choose the resolution of the paper's scheme: give a resolution too");
}

inline void validate(const Fluid& fluid) {
  require_positive(fluid.viscosity, "viscosity");
  require(fluid.flow_stop_time >= 0, "the flow's stop_time must not be negative, but is ",
          fluid.flow_stop_time);
  require_finite(fluid.gravity, "gravity");
  if (fluid.wall) require_finite(*fluid.wall, "the wall's y");
  require(!(has_domain(fluid) && fluid.wall), "a domain does not combine with a plane wall");
  require(is_confined(fluid) || !pressure_driven(fluid),
          "a flow of the type pressure_driven needs a domain: a tube, slit, channel or vessel");
}

inline void validate(const Numerics& numerics) {
  if (numerics.accuracy != 0)
    require_between(numerics.accuracy, finest_accuracy, coarsest_accuracy, "accuracy");
  if (numerics.resolution != 0)
    require_between(numerics.resolution, least_resolution, most_resolution, "resolution");
  if (numerics.tolerance != 0) require_between(numerics.tolerance, 1e-13, 0.1, "tolerance");
  require_not_negative(numerics.repulsion_range, "repulsion_range");
  if (numerics.wall_tolerance != 0)
    require_between(numerics.wall_tolerance, 1e-7, 1e-2, "wall_tolerance");
  if (numerics.ewald_tolerance != 0)
    require_between(numerics.ewald_tolerance, 1e-8, 1e-2, "ewald_tolerance");
  require_between(numerics.max_iterations, 1, 10000, "max_iterations");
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

/// Under an accuracy: those that hold a capsule's own shape, and its normals too.
struct LeastResolutions {
  int starting = 0, settled = 0;
  /// Whether the normals need a far finer grid than the points do, as a red cell's.
  bool has_rim = false;
};

struct Setup {
  std::vector<Capsule> capsules;
  Fluid fluid;
  Numerics numerics;
  /// The numerics as the user gave them, and the accuracy that they ask for. A simulation completes
  /// `numerics`, and works to a finer accuracy there at each level above zero.
  Numerics given = {};
  double promised_accuracy = 0;
  int level = 0;
  /// Of the capsules that adapt, once they are chosen.
  std::vector<LeastResolutions> least_resolutions = {};
  /// Whether saved shapes will replace the capsules' own, which therefore need not fit in.
  bool starts_from_saved_shapes = false;
  /// The answer of `is_crowd`, once it is known.
  bool is_crowded = false;

  Index size() const { return std::ssize(capsules); }

  /// Whether the accuracy chooses a capsule's resolution.
  bool adapts(Index capsule) const {
    return numerics.accuracy > 0 && numerics.resolution == 0 && capsules[capsule].resolution == 0;
  }

  bool any_adapts() const {
    return numerics.accuracy > 0 && numerics.resolution == 0 &&
           std::any_of(capsules.begin(), capsules.end(),
                       [](const Capsule& capsule) { return capsule.resolution == 0; });
  }

  /// At the start.
  int resolution(Index capsule) const {
    if (adapts(capsule))
      return least_resolutions.empty() ? least_resolution : least_resolutions[capsule].starting;
    if (const int own = capsules[capsule].resolution; own != 0) return own;
    return numerics.resolution != 0 ? numerics.resolution : usual_resolution;
  }

  /// An upper estimate at the start, in bytes.
  double memory(const SchemeParameters& scheme) const {
    double bytes = 0;
    for (Index i = 0; i < size(); ++i) bytes += memory_of(capsules[i], scheme, resolution(i));
    return bytes;
  }

  /// The checks that allocate nothing.
  void validate(const SchemeParameters& scheme) const {
    detail::validate(fluid);
    detail::validate(numerics);
    require_between(static_cast<double>(size()), 1, most_capsules, "the number of capsules");
    for (Index i = 0; i < size(); ++i) {
      for_capsule(i, [&] { detail::validate(capsules[i], scheme); });
      if (adapts(i)) require_adaptive(scheme);
    }
  }
};

}  // namespace detail
}  // namespace pouflow
