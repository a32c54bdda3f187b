#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pouflow/simulation/flow_checks.hpp"

// Where capsules stand to each other and to the wall.
namespace pouflow::detail {

inline double wall_gap(const Fluid& fluid, const Pose& pose) {
  return fluid.wall ? lowest_along(pose, Vector3::Unit(wall_axis)) - *fluid.wall : INFINITY;
}

/// Each own capsule's distance to the nearest surface. Other ranks' capsules count up to a horizon.
inline std::vector<double> smallest_gaps(const Context& context, const std::vector<Body>& bodies,
                                         const std::vector<Vectors>& states) {
  std::vector<double> gaps(bodies.size(), INFINITY);
  if (context.setup.size() == 1 && !context.setup.fluid.wall) return gaps;
  const auto horizon = [](const Pose& pose) { return 4 * pose.reach; };
  const Crowd crowd = crowd_of(context, bodies, states, horizon);
  parallel_tasks(crowd.own(), [&](Index i) {
    gaps[i] = crowd.smallest_gap(i, wall_gap(context.setup.fluid, crowd[i])).first;
    if (std::isinf(gaps[i])) gaps[i] = horizon(crowd[i]);
  });
  return gaps;
}

inline void check_start(const Context& context, const std::vector<Body>& bodies,
                        const std::vector<Vectors>& states) {
  const Crowd crowd = crowd_of(context, bodies, states, [](const Pose&) { return 0.0; });
  context.team->together<InputError>([&] {
    for (Index i = 0; i < crowd.own(); ++i) {
      for_capsule(crowd.number(i), [&] { check_starting_flow(context, crowd[i]); });
      require(!context.setup.fluid.wall || wall_gap(context.setup.fluid, crowd[i]) > 0, "capsule ",
              crowd.number(i), " touches or lies behind the wall");
      const Index other = crowd.smallest_gap(i, 1e-7 * crowd[i].reach).second;
      require(other < 0, "capsules ", std::min(crowd.number(i), other), " and ",
              std::max(crowd.number(i), other), " overlap at the start");
    }
  });
}

}  // namespace pouflow::detail
