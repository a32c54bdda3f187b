#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/analysis/wrinkles.hpp"
#include "pouflow/simulation/trajectory/trajectory.hpp"
#include "pouflow/simulation/warnings.hpp"

namespace pouflow::detail {

/// Warns of problems in the flow at the end of a step. A run that `checks_itself` goes back if the
/// repulsion or the grid has done harm, and so omits those two warnings. It is collective.
inline void warn_of_flow(const Context& context, const Trajectory& trajectory,
                         const FlowSolution& flow, double step_start, bool checks_itself,
                         Warnings& warnings) {
  const double time = trajectory.time();
  const FlowField ambient = context.ambient(time, step_start);
  const bool may_diverge =
      !pressure_driven(context.setup.fluid) && !context.ambient_formula({time, step_start});
  std::string wrinkled;
  std::string repelled;
  std::string diverging;
  std::string stretched;
  for (Index i = 0; i < flow.capsules.local_count(); ++i) {
    const CapsuleModel& model = trajectory.models()[i];
    if (!context.setup.adapts(model.number) && !warnings.has(Warning::wrinkles) &&
        has_buckled(model, flow, i, 1e-3)) {
      wrinkled = text("capsule ", model.number, " wrinkles under compression at time ", time,
                      ", and the more finely the finer the grid is. A small bending_modulus sets "
                      "the size of the wrinkles");
    }
    if (flow.report(i).repels && !checks_itself) {
      repelled = text("the repulsion acts on capsule ", model.number, " at time ", time,
                      ": a gap is below ", model.repulsion_range,
                      ". The diagnostics give its repulsion_time");
    }
    if (const double strain = flow.report(i).unresolved_strain; strain > 0.1 && !checks_itself) {
      stretched =
          text("the area of capsule ", model.number, " is locally off by ",
               std::round(100 * strain), " % at time ", time,
               ": it has folds too fine for the grid. Try a higher resolution or bending_modulus");
    }
    if (!warnings.has(Warning::divergence) && may_diverge &&
        has_divergence(flow.capsules[i], ambient)) {
      diverging = text("the flow is not free of divergence at capsule ", model.number, " at time ",
                       time, ", so it is no flow of an incompressible fluid");
    }
  }
  warnings.add(Warning::wrinkles, wrinkled, context.communicator());
  warnings.add(Warning::repulsion, repelled, context.communicator());
  warnings.add(Warning::divergence, diverging, context.communicator());
  warnings.add(Warning::coarse_wall,
               flow.wall_shortfall.empty() ? "" : text("at time ", time, " ", flow.wall_shortfall),
               context.communicator());
  warnings.add(Warning::local_area, stretched, context.communicator());
}

/// A step checks for overlap only at the targets, so surfaces may overlap a little between them.
/// `gaps` are the local capsules' exact gaps. It is collective.
inline void warn_of_overlap(const Context& context, const Trajectory& trajectory,
                            const std::vector<double>& gaps, Warnings& warnings) {
  const auto least = std::min_element(gaps.begin(), gaps.end());
  std::string message;
  if (least != gaps.end() && *least < 0) {
    message = text("capsule ", trajectory.models()[least - gaps.begin()].number,
                   " overlaps another surface by ", -*least, " at time ", trajectory.time(),
                   ", between the points of its grid: raise the resolution or repulsion_range");
  }
  warnings.add(Warning::overlap, message, context.communicator());
}

}  // namespace pouflow::detail
