#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "pouflow/domain/choice.hpp"
#include "pouflow/domain/periodic/periodic_flow.hpp"
#include "pouflow/simulation/control/accuracy.hpp"
#include "pouflow/simulation/control/resolution_ladder.hpp"
#include "pouflow/simulation/crowding.hpp"
#include "pouflow/simulation/method.hpp"
#include "pouflow/support/gauss_rule.hpp"

// Turns what a user has asked for into the solver's terms.
namespace pouflow::detail {

/// What every part of a simulation reads.
struct Context {
  Setup setup;
  FlowProblem problem;
  std::shared_ptr<const TimeStepper> stepper;
  std::string method_name;
  /// The bytes that this rank may use.
  double memory = 0;
  Stage stage = {};

  const Communicator& communicator() const { return *problem.communicator; }

  /// The factor on the ambient flow.
  double flow_strength(const Instant& now) const {
    const Fluid& fluid = setup.fluid;
    return is_before(now.step_start, fluid.flow_stop_time)
               ? fluid.modulation(now.time, now.step_start)
               : 0;
  }

  /// The ambient flow at a time within the step that began at `step_start`. A step that ends as
  /// the flow stops has the flow on throughout.
  FlowField ambient(double time, double step_start) const {
    const double strength = flow_strength({time, step_start});
    if (strength == 0) return [](const Vectors& points) { return zeros(points.rows()); };
    if (const auto& driven = pressure_driven(setup.fluid)) {
      return [this, speed = strength * driven->mean_speed](const Vectors& points) {
        return scaled(speed, problem.domain->pressure_driven_flow(points));
      };
    }
    return [this, time, strength](const Vectors& points) {
      return scaled(strength, setup.fluid.flow(points, time));
    };
  }

  /// Which rule of the domain the ambient flow breaks near a surface; empty if it breaks none.
  std::string flow_violation(const SampledSurface& surface, const FlowField& flow,
                             const Lattice& lattice) const {
    if (pressure_driven(setup.fluid)) return {};
    return ambient_violation(*problem.domain, lattice, surface.targets.positions, flow);
  }

  /// The lattice at a time within the step that began with this slide.
  Lattice lattice(const Instant& now, double slide) const {
    Lattice start = problem.domain->lattice(slide);
    if (!start.slides() || now.time == now.step_start) return start;
    const auto speed = [&](double t) { return sliding_speed(start, ambient(t, now.step_start)); };
    const double change = integral(speed, now.step_start, now.time);
    // A flow that is not finite is named where it is used.
    return problem.domain->lattice(slide + (std::isfinite(change) ? change : 0));
  }

  /// The first time after this one at which the flow or a force has a corner or a jump.
  double next_corner(double time) const {
    double next = setup.fluid.modulation.next_corner(time);
    if (is_before(time, setup.fluid.flow_stop_time))
      next = std::min(next, setup.fluid.flow_stop_time);
    for (const Capsule& capsule : setup.capsules) {
      for (const ForcePatch& patch : capsule.patches)
        next = std::min(next, patch.modulation.next_corner(time));
    }
    return next;
  }

  /// Whether the flow or a force jumps at the end of a step.
  bool jumps(const Instant& end) const {
    if (is_before(end.time, next_corner(end.step_start))) return false;
    const auto differ = [](double a, double b) {
      return std::abs(a - b) > 1e-9 * (1 + std::abs(a));
    };
    bool result = differ(flow_strength(end), flow_strength({end.time, end.time}));
    for (const Capsule& capsule : setup.capsules) {
      for (const ForcePatch& patch : capsule.patches)
        result = result ||
                 differ(patch.modulation(end.time, end.step_start), patch.modulation(end.time));
    }
    return result;
  }
};

/// Null for `Stepper::automatic`, which is the method's own.
inline std::shared_ptr<const TimeStepper> named_stepper(Stepper stepper) {
  switch (stepper) {
    case Stepper::dormand_prince:
      return make_stepper<DormandPrince54>();
    case Stepper::fehlberg:
      return make_stepper<Fehlberg45>();
    case Stepper::bogacki_shampine:
      return make_stepper<BogackiShampine32>();
    case Stepper::chebyshev:
      return make_stepper<Chebyshev>();
    default:
      return nullptr;
  }
}

/// The method that `Numerics::scheme` and `Numerics::stepper` name.
inline MethodParts named_method(const Setup& setup) {
  const Numerics& numerics = setup.numerics;
  const int resolution = setup.resolution(0);
  const bool paper = numerics.scheme == Scheme::paper;
  MethodParts parts =
      paper ? parts_of(paper_method(resolution)) : parts_of(default_method(resolution));
  parts.name = paper ? "paper" : "default";
  if (!paper) {
    parts.operators.quadrature = std::make_shared<LayerQuadrature>(
        parts.operators.differences->shared_grids(), layer_options_for(setup));
  }
  if (auto stepper = named_stepper(numerics.stepper)) parts.stepper = std::move(stepper);
  return parts;
}

/// A user's method stands in for three of the settings, which therefore must not say otherwise.
inline void defer_to(const MethodParts& method, Setup& setup) {
  Numerics& numerics = setup.numerics;
  const int resolution = method.operators.grids().resolution();
  require(numerics.resolution == 0 || numerics.resolution == resolution, "Numerics::resolution is ",
          numerics.resolution, ", but the method's atlas has ", resolution, ": leave it out");
  require(numerics.scheme == Scheme::standard,
          "Numerics::scheme does not apply with a Method: leave it out, or take paper_method()");
  require(numerics.stepper == Stepper::automatic,
          "Numerics::stepper does not apply with a Method, which has its tableau: leave it out");
  numerics.resolution = resolution;
  for (Capsule& capsule : setup.capsules) {
    if (capsule.resolution == 0) capsule.resolution = resolution;  // so that no accuracy changes it
  }
}

/// Without a method, it takes the one that the set-up names. It is collective.
inline Context make_context(Setup setup, std::optional<MethodParts> method, Backends backends,
                            std::shared_ptr<const Communicator> communicator,
                            const Stage& stage = {}) {
  const RankCount ranks = communicator->rank_count();
  FlowProblem problem;
  communicator->collectively<InputError>([&] {
    if (method) defer_to(*method, setup);
    const SchemeParameters scheme =
        method ? SchemeParameters(method->representation,
                                  method->operators.differences->shared_grids())
               : parameters_of(setup.numerics.scheme);
    setup.validate(scheme);
    complete_numerics(setup, stage);
    problem.domain =
        make_domain(setup.fluid.domain, setup.fluid.wall, {wall_tolerance_for(setup.numerics)},
                    ewald_tolerance_for(setup.numerics));
    setup.is_crowded = is_crowd(setup.capsules, *problem.domain);
    choose_least_resolutions(setup, scheme);
    // Before anything is built.
    require_memory(setup.memory(scheme), ranks);
    if (!method) method = named_method(setup);
    problem.discretizations =
        std::make_unique<DiscretizationCache>(method->operators, method->representation);
  });
  problem.backends = backends.at_tolerance
                         ? backends.at_tolerance(fmm_tolerance_for(setup.numerics.accuracy))
                         : backends;
  problem.backends.at_tolerance = std::move(backends.at_tolerance);
  problem.communicator = std::move(communicator);
  problem.viscosity = setup.fluid.viscosity;
  problem.capsule_count = setup.size();
  for (const Capsule& capsule : setup.capsules) {
    problem.has_double_layers |= capsule.viscosity_ratio != 1;
    problem.has_implicit_forces |=
        has_implicit_stresses(capsule, problem.discretizations->parameters());
  }
  problem.is_multirate = setup.numerics.accuracy > 0 && !problem.iterates() &&
                         (problem.has_neighbours() || problem.domain->has_walls());
  problem.options = solver_options(setup.numerics, method->operators.quadrature->options());
  const TimeStepper& stepper = method->stepper->for_dissipative_systems(
      setup.numerics.tolerance, setup.numerics.accuracy > 0);
  return {std::move(setup),
          std::move(problem),
          {method->stepper, &stepper},
          method->name,
          memory_share(ranks.on_machine),
          stage};
}

/// The same set-up at another stage. It must have had no method of a user's. It is collective.
inline Context at_stage(const Context& context, const Stage& stage) {
  Setup setup = context.setup;
  setup.numerics = setup.given;
  setup.least_resolutions.clear();
  return make_context(std::move(setup), std::nullopt, context.problem.backends,
                      context.problem.communicator, stage);
}

}  // namespace pouflow::detail
