#pragma once

#include <algorithm>

#include "pouflow/solver/flow_solution.hpp"

// A membrane without bending stiffness may buckle under compression, at the scale of the grid.
namespace pouflow::detail {

/// Whether local capsule i is under compression, with nothing to set the size of its wrinkles. Most
/// such membranes stay smooth for as long as they are watched.
inline bool can_wrinkle(const CapsuleModel& model, const FlowSolution& flow, Index i) {
  return model.membrane->can_wrinkle(flow.capsules[i].nodes(), flow.tension(i));
}

/// Whether it has wrinkles that are higher than `height` radii. They make a hump in its series,
/// which the filter keeps away from the highest degrees.
inline bool has_buckled(const CapsuleModel& model, const FlowSolution& flow, Index i,
                        double height) {
  const SurfaceState& surface = flow.capsules[i];
  if (surface.harmonics == nullptr) return false;
  const auto size = [&](int l) { return Harmonics::tail(surface.state, l) / model.radius; };
  for (int l = surface.harmonics->degree(); l >= 6; l -= 2) {
    if (size(l) > std::max(size(l - 2), height)) return can_wrinkle(model, flow, i);
  }
  return false;
}

}  // namespace pouflow::detail
