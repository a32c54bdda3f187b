#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/simulation/setup.hpp"
#include "pouflow/solver/flow_problem.hpp"

// What `Numerics::accuracy` asks of the steps, the sums and the solver. Each gets a share of the
// error, so that none does work that the others would spoil. docs/method.md gives the shares.
namespace pouflow::detail {

/// A finer tolerance takes more steps, whose errors add up.
inline double step_tolerance_for(double accuracy) { return 0.5 * std::pow(accuracy, 1.19); }

inline double fmm_tolerance_for(double accuracy) {
  return accuracy > 0 ? std::clamp(accuracy, 1e-10, 1e-3) : usual_tolerance;
}

inline double wall_tolerance_for(const Numerics& numerics) {
  if (numerics.wall_tolerance > 0) return numerics.wall_tolerance;
  const double share = numerics.accuracy > 0 ? numerics.accuracy / 10 : 3 * numerics.tolerance;
  return std::clamp(share, 1e-7, 2e-4);
}

inline double ewald_tolerance_for(const Numerics& numerics) {
  if (numerics.ewald_tolerance > 0) return numerics.ewald_tolerance;
  const double share = numerics.accuracy > 0 ? numerics.accuracy / 3 : 3 * numerics.tolerance;
  return std::clamp(share, 1e-8, 1e-3);
}

/// Between walls or in a crowd, a cell of constant area folds. A kernel of the usual width would
/// bridge a narrow fold.
inline bool may_fold(const Setup& setup) {
  return std::any_of(setup.capsules.begin(), setup.capsules.end(), [&](const Capsule& c) {
    return (is_confined(setup.fluid) || setup.is_crowded) && has_area_constraint(c, true) &&
           c.viscosity_ratio != 1 && !is_rigid(c);
  });
}

/// Those of the default scheme. A coarse accuracy takes fewer sources, and a narrower kernel, than
/// a resolution could use.
inline LayerOptions layer_options_for(const Setup& setup) {
  LayerOptions options = LayerOptions::tuned();
  // The ninth-order double layer overshoots across a thin rim or fold, which a coarse grid may only
  // just resolve. That makes the equation singular at low and high viscosity ratios.
  if (setup.is_crowded || (setup.any_adapts() && setup.numerics.accuracy > 3e-4))
    options.smoothing = Smoothing::bounded;
  const bool is_fine =
      setup.numerics.accuracy < (pressure_driven(setup.fluid) ? 3e-4 : 9e-5) || setup.level > 0;
  if (may_fold(setup))
    return {.upsampling = is_fine ? 2.8 : 2.6,
            .smoothing = options.smoothing,
            .width = is_fine ? 1.4 : 1.3,
            .precision = options.precision};

  // A vesicle's shape follows its small excess of area, which any error in the flux changes.
  const auto is_vesicle = [](const Capsule& capsule) {
    return is_inextensible(capsule.law) && !has_material_points(capsule.law);
  };
  if (is_fine || std::any_of(setup.capsules.begin(), setup.capsules.end(), is_vesicle))
    return options;
  options.follow_resolution = false;
  options.upsampling = 1.4;
  options.width = 1.25;
  return options;
}

inline SolverOptions solver_options(const Numerics& numerics, const LayerOptions& layers) {
  // Single precision has a noise of 2e-7, which the step control must not see.
  const Precision precision = numerics.tolerance >= 9e-7 ? layers.precision : Precision::full;
  // The residual is a velocity, which a step multiplies by its small length.
  SolverOptions options{1.5 * numerics.tolerance, numerics.max_iterations, numerics.deflate,
                        precision};
  options.single_between = precision == Precision::single && numerics.tolerance >= 5e-6;
  if (numerics.accuracy > 0) {
    // The error of a rule falls like exp(-2 pi clearance).
    options.clearance =
        std::clamp(0.35 * std::log10(1 / numerics.accuracy) + 0.15, 1.0, interaction_clearance);
  }
  return options;
}

/// How far a run has got in choosing its numerics.
struct Stage {
  /// Whether the defaults are a fixed resolution and tolerance, as in the runs of release 0.1.
  bool has_fixed_defaults = false;
  /// How often the tolerances have been tightened.
  int level = 0;

  bool operator==(const Stage&) const = default;
};

/// Fills in what the user has not given. A method has fixed the capsules' resolutions by now.
inline void complete_numerics(Setup& setup, const Stage& stage) {
  Numerics& numerics = setup.numerics;
  setup.given = numerics;
  if (numerics.accuracy == 0 && numerics.tolerance == 0 && numerics.scheme == Numerics{}.scheme &&
      !stage.has_fixed_defaults) {
    numerics.accuracy = default_accuracy;
    if (!setup.any_adapts()) numerics.accuracy = 0;
  }
  setup.promised_accuracy = numerics.accuracy;
  setup.level = stage.level;
  if (numerics.accuracy > 0) {
    // Each level is to gain a factor of four. Past three, most of that is left to the grids:
    // a motion that needs so many has thin films or sharp rims, not a long way to go.
    const double digits =
        std::min(stage.level, 3) * std::log10(4.0) + std::max(stage.level - 3, 0) * std::log10(2.0);
    numerics.accuracy = std::max(numerics.accuracy * std::pow(10, -digits), finest_accuracy / 4);
  }
  if (numerics.tolerance == 0) {
    numerics.tolerance =
        numerics.accuracy > 0 ? step_tolerance_for(numerics.accuracy) : usual_tolerance;
  }
}

}  // namespace pouflow::detail
