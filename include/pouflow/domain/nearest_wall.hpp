#pragma once

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

/// The nearest wall, as seen from a point.
struct NearestWall {
  double distance;  // negative behind the wall
  Vector3 normal;   // into the fluid
};

}  // namespace pouflow::detail
