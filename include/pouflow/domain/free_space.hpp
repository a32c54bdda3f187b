#pragma once

#include <cmath>
#include <vector>

#include "pouflow/domain/domain.hpp"

namespace pouflow::detail {

/// An unbounded fluid.
class FreeSpace : public Domain {
 public:
  // A wall infinitely far below, so that adding or removing a wall counts as a change.
  Parameters parameters() const override { return {{"wall", {-INFINITY}}}; }
};

}  // namespace pouflow::detail
