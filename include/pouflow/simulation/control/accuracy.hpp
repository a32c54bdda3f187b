#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "pouflow/simulation/control/resolution_levels.hpp"
#include "pouflow/solver/flow_problem.hpp"
#include "pouflow/stokes/fmm/request.hpp"

// What `Numerics::accuracy` asks of the grids, the steps, the sums and the solver. Each gets a
// share of the error, so that none does work that the others would spoil. `scripts/bench
// random_cases` tests the shares together.
namespace pouflow::detail {

/// How far a run has got in choosing its numerics.
struct Stage {
  /// Whether the defaults are a fixed resolution and tolerance, as in the runs of release 0.1.
  bool has_fixed_defaults = false;
  /// How often the tolerances have been tightened.
  int level = 0;

  bool operator==(const Stage&) const = default;
};

/// All that an accuracy chooses. Without one, the tolerance of a step chooses it.
struct ChosenScheme {
  /// What the run works to. It is finer than the user's once the run has gone back; zero for none.
  double accuracy = 0;
  double step_tolerance = 0, fmm_tolerance = 0, wall_tolerance = 0, ewald_tolerance = 0;
  ResolutionLevels resolutions{default_accuracy};
  LayerOptions layers = {};
  SolverOptions solver = {};
};

/// A finer tolerance takes more steps, whose errors add up: hence the power above one.
inline double step_tolerance_for(double accuracy) { return 0.5 * std::pow(accuracy, 1.19); }

/// Each level is to gain a factor of four. Past three, most of that is left to the grids: a motion
/// that needs so many has thin films or sharp rims, not a long way to go.
inline double tightened(double accuracy, int level) {
  constexpr int full_levels = 3;
  const double digits = std::min(level, full_levels) * std::log10(4.0) +
                        std::max(level - full_levels, 0) * std::log10(2.0);
  return std::max(accuracy * std::pow(10, -digits), finest_accuracy / 4);
}

/// A pressure drop follows the stresses, whose errors are several times those of the shape, and the
/// more so the finer the accuracy is. In a dense suspension the least gap matters more than they
/// do.
inline ResolutionLevels resolutions_for(double accuracy, const Setup& setup, double chart_scale) {
  if (!pressure_driven(setup.fluid)) return ResolutionLevels(accuracy, chart_scale);
  if (setup.is_dense) return ResolutionLevels(accuracy / 4, chart_scale);
  // A smaller tail would drown in the errors of the steps, so the rest goes to the lowest level.
  const double extra_digits = 0.35 * std::clamp(std::log10(1e-2 / accuracy), 0.0, 2.0);
  return ResolutionLevels(accuracy / 6, chart_scale, extra_digits);
}

/// Completes `LayerOptions::tuned()`, and leaves any other options as they are.
inline LayerOptions layers_for(double accuracy, const Setup& setup, int level,
                               LayerOptions layers) {
  if (!layers.follow_resolution) return layers;
  const auto any_capsule = [&](bool (*has)(const Capsule&)) {
    return std::any_of(setup.capsules.begin(), setup.capsules.end(), has);
  };
  const auto fixed = [&](double upsampling, double width) {
    return LayerOptions{upsampling, layers.smoothing, width, layers.precision};
  };
  // The ninth-order double layer overshoots across a thin rim or fold, which a coarse grid may only
  // just resolve. That makes the equation singular at low and high viscosity ratios.
  const bool may_overshoot = setup.is_dense || (setup.any_adapts() && accuracy > 3e-4);
  if (may_overshoot && layers.smoothing == Smoothing::ninth_order)
    layers.smoothing = Smoothing::bounded;
  const bool is_fine = accuracy < (pressure_driven(setup.fluid) ? 3e-4 : 9e-5) || level > 0;

  // Between walls or other cells, a cell of constant area folds. A kernel of the usual width would
  // bridge a narrow fold.
  if ((is_confined(setup.fluid) || setup.is_dense) && any_capsule([](const Capsule& c) {
        return has_area_constraint(c, true) && c.viscosity_ratio != 1 && !is_rigid(c);
      }))
    return is_fine ? fixed(2.8, 1.4) : fixed(2.6, 1.3);

  // A vesicle's shape follows its small excess of area, which any error in the flux changes.
  const bool has_vesicle = any_capsule(
      [](const Capsule& c) { return is_inextensible(c.law) && !has_material_points(c.law); });
  // A coarse accuracy takes fewer sources, and a narrower kernel, than a resolution could use.
  return is_fine || has_vesicle ? layers : fixed(1.4, 1.25);
}

/// The one place that fills in a scheme. `layers` and `chart_scale` are those of the method. What
/// the user has given stands.
inline ChosenScheme choose_scheme(const Setup& setup, int level, const LayerOptions& layers,
                                  double chart_scale) {
  const Numerics& given = setup.numerics;
  const bool has_accuracy = given.accuracy > 0;
  const double accuracy = has_accuracy ? tightened(given.accuracy, level) : 0;
  const double tolerance =
      given_or(given.tolerance, has_accuracy ? step_tolerance_for(accuracy) : usual_tolerance);
  ChosenScheme scheme{accuracy, tolerance};

  // Without an accuracy, the walls and the lattice may err a little more than one step does.
  const double far_error = 3 * tolerance;
  scheme.fmm_tolerance = has_accuracy ? std::clamp(accuracy, 1e-10, 1e-3) : usual_tolerance;
  scheme.wall_tolerance = given_or(
      given.wall_tolerance, std::clamp(has_accuracy ? accuracy / 10 : far_error, 1e-7, 2e-4));
  scheme.ewald_tolerance = given_or(
      given.ewald_tolerance, std::clamp(has_accuracy ? accuracy / 3 : far_error, 1e-8, 1e-3));
  if (has_accuracy) scheme.resolutions = resolutions_for(accuracy, setup, chart_scale);
  scheme.layers = layers_for(accuracy, setup, level, layers);

  // Single precision has a noise of 2e-7 on a surface and more between surfaces, which the step
  // control must not see.
  constexpr double finest_in_single = 9e-7, finest_in_single_between = 5e-6;
  const Precision precision = tolerance >= finest_in_single ? layers.precision : Precision::full;
  // The residual is a velocity, which a step multiplies by its small length.
  const double residual = 1.5 * tolerance;
  scheme.solver = {residual, given.max_iterations, given.deflate, precision,
                   precision == Precision::single && tolerance >= finest_in_single_between};
  if (has_accuracy) {
    // The error of a rule falls like exp(-2 pi clearance).
    scheme.solver.clearance =
        std::clamp(0.35 * std::log10(1 / accuracy) + 0.15, 1.0, interaction_clearance);
  }
  return scheme;
}

/// As comments of a case file. It leaves out what the set-up has no use for.
inline std::string described(const ChosenScheme& scheme, const Setup& setup,
                             const FlowProblem& problem) {
  const auto name_of = [](bool is_single) { return is_single ? "single" : "full"; };
  std::string lines;
  if (setup.any_adapts()) {
    const Capsule& first = setup.capsules.front();
    lines += text("#   grids: for capsule 0, resolutions ", scheme.resolutions.lowest(first),
                  " to ", scheme.resolutions.highest(), ", with the two highest degrees below ",
                  scheme.resolutions.largest_tail(first), " radii\n");
  }
  const LayerOptions layers =
      problem.discretizations->at(setup.resolution(0)).quadrature().options();
  lines += text(
      "#   layers: for capsule 0, upsampling ", layers.upsampling, ", width ", layers.width, ", ",
      layers.smoothing == Smoothing::bounded       ? "bounded"
      : layers.smoothing == Smoothing::fifth_order ? "fifth-order"
                                                   : "ninth-order",
      " smoothing, ", name_of(scheme.solver.precision == Precision::single), " precision\n");
  if (problem.has_neighbours() || problem.domain->has_walls()) {
    lines += text("#   between surfaces: clearance ", scheme.solver.clearance, " spacings, ",
                  name_of(scheme.solver.single_between), " precision at least, far field ",
                  problem.is_multirate ? "extrapolated\n" : "in each evaluation\n");
  }
  lines += text("#   tolerances: step ", scheme.step_tolerance);
  if (problem.iterates()) lines += text(", linear solve ", scheme.solver.tolerance);
  if (problem.backends.at_tolerance)
    lines += text(", fast sums ", scheme.fmm_tolerance, " unless given");
  if (problem.domain->confines()) {
    lines += text(", walls ", scheme.wall_tolerance);
  } else if (problem.domain->repeats()) {
    lines += text(", Ewald sum ", scheme.ewald_tolerance);
  }
  return lines + '\n';
}

}  // namespace pouflow::detail
