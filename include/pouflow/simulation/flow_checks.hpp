#pragma once

#include <cmath>

#include "pouflow/simulation/motion.hpp"

// What a user's flow must obey. It is any function of place and time, so it is tried where each
// capsule is, at each step.
namespace pouflow::detail {

inline constexpr const char* no_slip_rule =
    "the flow must vanish on the wall below it; a shear flow does so on a wall at y = 0";

inline bool slips_on_wall(const Context& context, const Pose& pose, double time) {
  const auto wall = context.setup.fluid.wall;
  if (!wall) return false;
  Vectors shadow = pose.targets.positions;
  shadow.col(wall_axis).fill(*wall);
  return !(context.ambient(shadow, time).norm() <=
           1e-9 * context.ambient(pose.targets.positions, time).norm());
}

/// Whether the flow has a net flux through the surface, far above the error of the quadrature.
inline bool has_divergence(const Context& context, const Pose& pose, double time) {
  Vectors flow = context.ambient(pose.targets.positions, time);
  const double rounding = 1e-9 * flow.norm();
  flow.rowwise() -= flow.colwise().mean().eval();
  return flow.norm() > rounding &&
         std::abs(pose.flux(flow)) > 0.05 * flow.rowwise().norm().dot(pose.area_weights());
}

inline void check_starting_flow(const Context& context, const Pose& pose) {
  if (!context.is_flowing(0)) return;
  require(context.ambient(pose.targets.positions, 0).allFinite(),
          "the flow is NaN or infinite on it at time 0");
  require(!slips_on_wall(context, pose, 0), no_slip_rule);
}

}  // namespace pouflow::detail
