#pragma once

#include <algorithm>

#include "pouflow/solver/flow_solution.hpp"

// A membrane without bending stiffness may buckle under compression, at the scale of the grid.
namespace pouflow::detail {

/// Whether local capsule i is under compression, with nothing to set the size of its wrinkles. Most
/// such membranes nevertheless stay smooth throughout a run.
inline bool can_wrinkle(const CapsuleModel& model, const FlowSolution& flow, Index i) {
  return !model.membrane->resists_wrinkles() &&
         model.membrane->can_wrinkle(flow.capsules[i].nodes(), flow.tension(i));
}

/// Whether local capsule i has wrinkles higher than `height` radii. They make a hump in the
/// spectrum of its shape, below the highest degrees, which the filter damps.
inline bool has_buckled(const CapsuleModel& model, const FlowSolution& flow, Index i,
                        double height) {
  return flow.report(i).hump > height && can_wrinkle(model, flow, i);
}

}  // namespace pouflow::detail
