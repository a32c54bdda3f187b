#pragma once

#include <algorithm>
#include <memory>
#include <string>

#include "pouflow/domain/periodic/periodic_flow.hpp"
#include "pouflow/simulation/control/accuracy.hpp"
#include "pouflow/simulation/method.hpp"
#include "pouflow/support/gauss_rule.hpp"

namespace pouflow::detail {

/// The set-up and the numerics chosen for it, which every part of a simulation reads.
struct Context {
  Setup setup;
  FlowProblem problem;
  /// The user's `Method` or the built-in one, without the options that `scheme` has chosen for it.
  MethodParts method;
  ChosenScheme scheme;
  std::shared_ptr<const TimeStepper> stepper;
  /// The bytes that this rank may use.
  double memory = 0;
  Stage stage = {};

  const Communicator& communicator() const { return *problem.communicator; }

  /// The modulation of the ambient flow, or zero once the flow has stopped.
  double flow_strength(const Instant& now) const {
    const Fluid& fluid = setup.fluid;
    return is_before(now.step_start, fluid.flow_stop_time)
               ? fluid.modulation(now.time, now.step_start)
               : 0;
  }

  /// The mean speed of a pressure-driven flow; empty for any other.
  std::optional<double> driven_speed(const Instant& now) const {
    const auto& driven = pressure_driven(setup.fluid);
    return driven ? std::optional(flow_strength(now) * driven->mean_speed) : std::nullopt;
  }

  /// The ambient flow at a time within the step that began at `step_start`. A step that ends as
  /// the flow stops has the flow on throughout.
  FlowField ambient(double time, double step_start) const {
    const double strength = flow_strength({time, step_start});
    if (strength == 0) return [](const Vectors& points) { return zeros(points.rows()); };
    if (const std::optional<double> driven = driven_speed({time, step_start})) {
      return [this, speed = *driven](const Vectors& points) {
        return scaled(speed, problem.domain->pressure_driven_flow(points));
      };
    }
    return [this, time, strength](const Vectors& points) {
      return scaled(strength, setup.fluid.flow(points, time));
    };
  }

  /// The same as a formula; empty if it has none.
  std::optional<FlowFormula> ambient_formula(const Instant& now) const {
    const double strength = flow_strength(now);
    const std::optional<FlowFormula>& formula = Internals::of(setup.fluid.flow).formula;
    if (strength == 0) return FlowFormula{};
    if (!formula || !std::isfinite(strength)) return std::nullopt;
    return formula->scaled(strength);
  }

  /// Which rule of the domain the ambient flow breaks near some points; empty if it breaks none.
  std::string flow_violation(const Vectors& points, const FlowField& flow,
                             const Lattice& lattice) const {
    if (pressure_driven(setup.fluid)) return {};
    return ambient_violation(*problem.domain, lattice, points, flow);
  }

  /// The periodic lattice at `now`, given its Lees-Edwards offset `slide` at the step's start.
  Lattice lattice(const Instant& now, double slide) const {
    Lattice start = problem.domain->lattice(slide);
    if (!start.slides() || now.time == now.step_start) return start;
    const auto speed = [&](double t) { return sliding_speed(start, ambient(t, now.step_start)); };
    const double change = integral(speed, now.step_start, now.time);
    // A flow that is not finite is reported later, by the evaluation that uses it.
    return problem.domain->lattice(slide + (std::isfinite(change) ? change : 0));
  }

  /// The first time after `time` at which the flow or a force has a corner or a jump.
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

}  // namespace pouflow::detail
