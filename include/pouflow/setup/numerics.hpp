#pragma once

#include "pouflow/discretization/scheme_parameters.hpp"

namespace pouflow {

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

inline constexpr double finest_accuracy = 1e-7, coarsest_accuracy = 0.1, default_accuracy = 1e-4;
inline constexpr int usual_resolution = 24;
inline constexpr double usual_tolerance = 1e-6;
inline constexpr int most_refinements = 8;

/// Those of a named method, which need not be built for this.
inline SchemeParameters parameters_of(Scheme scheme) {
  return SchemeParameters(scheme == Scheme::paper ? Representation::nodal
                                                  : Representation::spectral);
}

inline void require_adaptive(const SchemeParameters& scheme) {
  require(scheme.representation() == Representation::spectral,
          "accuracy cannot choose the resolution of the paper's scheme: give a resolution too");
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

}  // namespace detail
}  // namespace pouflow
