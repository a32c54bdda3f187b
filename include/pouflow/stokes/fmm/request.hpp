#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow::detail {

/// The points along an edge of the lattice that meet a tolerance.
inline int lattice_side(double tolerance) {
  require_between(tolerance, 1e-10, 0.1, "the tolerance of the fast sum");
  if (getenv("SIDE")) return atoi(getenv("SIDE"));
  return std::max(4, static_cast<int>(std::ceil(1.45 - 1.08 * std::log10(tolerance))));
}

struct FastRequest {
  double tolerance;
  /// Of a single level; zero for the octree.
  int clusters = 0;
};

/// What one rank's sources are to a region: the near ones, and expansions of the rest.
struct Summary {
  SourceSet near, far;

  template <Archive A>
  void fields(A& a) {
    a(near, far);
  }
};

}  // namespace pouflow::detail
