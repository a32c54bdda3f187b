#pragma once

#include "pouflow/discretization/scheme_parameters.hpp"

namespace pouflow {

/// The built-in numerical method that a simulation uses if it is given no `Method`.
enum class Scheme {
  /// The method of `default_method`: spherical harmonics, and the fastest way to a given error.
  standard,
  /// The method of `paper_method`: the scheme of Agarwal and Biros (2024), as published.
  paper,
};

/// The time-stepping method of a simulation that is given no `Method`.
enum class Stepper {
  /// `Switching` in the standard scheme, and `Fehlberg45` in the paper's.
  automatic,
  /// The Runge-Kutta pair `DormandPrince54`.
  dormand_prince,
  /// The Runge-Kutta pair `Fehlberg45`.
  fehlberg,
  /// The Runge-Kutta pair `BogackiShampine32`.
  bogacki_shampine,
  /// The stabilised method `Chebyshev`, for stiff membranes.
  chebyshev,
};

/// The numerical settings of a simulation. Zero means "not given". If no resolution, tolerance,
/// accuracy, scheme or `Method` is given, the accuracy is 1e-4.
///
/// With a `Method`, leave out `resolution`, `scheme` and `stepper`. The resolution is then that of
/// the method's atlas, unless the method is spectral and an `accuracy` is given to choose it.
struct Numerics {
  /// m, from 6 to 256: each chart's grid spacing is pi / m. It is 24 if no accuracy chooses it.
  int resolution = 0;
  /// The error allowed in one time step, in radii. It is 1e-6 if no accuracy chooses it.
  double tolerance = 0;
  /// The built-in method to use.
  Scheme scheme = Scheme::standard;
  /// The time-stepping method.
  Stepper stepper = Stepper::automatic;
  /// Whether to project out the drift of each volume. The nodal representation ignores this.
  bool conserve_volume = true;
  /// Whether a coarse run estimates the error. Without it, a run cannot check its `accuracy`.
  bool estimate_error = true;
  /// Whether a short-range repulsion keeps surfaces apart where the grid cannot resolve their gap.
  bool repulsion = true;
  /// The gap below which the repulsion acts. Zero takes (3.4 / m)^2 radii, or three times that for
  /// a rigid particle. That default is at least 0.1 radii in a dense suspension, and at least 0.16
  /// radii for a rigid particle in a duct.
  double repulsion_range = 0;
  /// The iteration limit of the linear solve for viscosity ratios, tensions and membrane viscosity.
  int max_iterations = 300;
  /// Whether that solve removes the eigenvalues that slow it at extreme viscosity ratios.
  bool deflate = true;
  /// The error wanted in the results, from 1e-7 to 0.1: in radii for lengths, and otherwise
  /// relative. It chooses the resolutions and all tolerances that are not given.
  double accuracy = 0;
  /// The relative error allowed in the flow that the walls of `Fluid::domain` add. Zero derives it
  /// from `accuracy`, or else from `tolerance`.
  double wall_tolerance = 0;
  /// The relative error allowed in the Ewald sum of a `Periodic` box. Zero derives it from
  /// `accuracy`, or else from `tolerance`.
  double ewald_tolerance = 0;
};

namespace detail {

inline constexpr double finest_accuracy = 1e-7, coarsest_accuracy = 0.1, default_accuracy = 1e-4;
inline constexpr int usual_resolution = 24;
inline constexpr double usual_tolerance = 1e-6;
inline constexpr int most_refinements = 8;

/// The sizes of a built-in scheme, found without building its operators.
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
