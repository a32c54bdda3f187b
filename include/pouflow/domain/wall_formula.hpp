#pragma once

#include "pouflow/domain/ducts/channel_section.hpp"
#include "pouflow/domain/ducts/profile_spline.hpp"

namespace pouflow::detail {

/// A domain's walls, as a value that a device can take.
struct WallFormula {
  enum Kind { none, plane, slit, channel, vessel };

  Kind kind = none;
  /// The y of the plane, or of the slit's upper wall.
  double y = 0;
  ChannelSection section = {};
  ProfileSpline profile = {};

  POUFLOW_INLINE bool exist() const { return kind != none; }

  /// There must be walls.
  POUFLOW_SHARED NearestWall nearest(const Vector3& x) const {
    if (kind == plane) return {x.y() - y, {0, 1, 0}};
    if (kind == slit) return {y - std::abs(x.y()), {0, std::copysign(1.0, -x.y()), 0}};
    return kind == channel ? section.nearest_wall(x) : profile.nearest_wall(x);
  }

  /// A point's projection onto the directions in which a duct is endless.
  POUFLOW_INLINE Vector3 along(const Vector3& x) const {
    return {x.x(), 0, kind == slit ? x.z() : 0};
  }

  /// A duct's flow of unit mean speed along x. Near a vessel's bends it is only approximate.
  POUFLOW_SHARED Vector3 driven_flow(const Vector3& x) const {
    if (kind == slit) return {1.5 * (1 - x.y() * x.y() / (y * y)), 0, 0};
    if (kind == channel) return {section.speed(x), 0, 0};
    if (kind != vessel) return uniform_vector(0);
    return pi * profile.radii[0] * profile.radii[0] * profile.lubrication_flow(x);
  }
};

}  // namespace pouflow::detail
