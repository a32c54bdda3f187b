#pragma once

#include <cmath>
#include <string>

#include "pouflow/simulation/body.hpp"

namespace pouflow::detail {

/// The size of the two highest degrees of a shape, over its radius.
inline double roughness(const Body& body, const Pose& pose) {
  const Index degree = pose.grid->recipe().degree;
  return degree > 0 ? pose.state.bottomRows(4 * degree).norm() / body.radius() : 0;
}

/// Whether the membrane is compressed with no bending to set the size of its wrinkles.
inline bool can_wrinkle(const Body& body, const Pose& pose) {
  if (body.capsule().bending_modulus > 0 || body.is_drop()) return false;
  const Field<2> tensions = body.mechanics().state(pose.nodes).tensions;
  return tensions.col(0).minCoeff() <
         -std::max(1e-2 * tensions.col(1).maxCoeff(), 1e-3 * typical_modulus(body.capsule().law));
}

/// Why a shape cannot be right; empty if it can.
inline std::string defect(const Body& body, const Pose& pose) {
  const double drift = std::abs(pose.volume() / body.volume() - 1);
  // A soft membrane under compression forms small pleats, and may pull them out again.
  if (folded_share(pose.nodes) > 0.02) return "its surface has folded";
  if (!(drift < 0.1)) return text("its volume has changed by ", std::round(100 * drift), " %");
  if (roughness(body, pose) > 0.03) return "its shape has ripples as fine as the grid";
  if (pose.stretches.maxCoeff() > 30 * body.radius())
    return "it has stretched to 30 times its radius";
  return {};
}

inline std::string likely_cause(const Body& body, const Pose& pose) {
  if (can_wrinkle(body, pose)) {
    return "The likely cause is a membrane that wrinkles under compression: give it a "
           "bending_modulus, or a higher resolution if it is strongly deformed";
  }
  return text("The likely cause is a deformation that resolution ", pose.grid->recipe().resolution,
              " cannot follow, or a flow that bursts the capsule");
}

}  // namespace pouflow::detail
