#pragma once

#include <vector>

#include "pouflow/support/bytes.hpp"

namespace pouflow::detail {

/// A capsule's part of the latest linear solves, newest first. Its `fields` are part of the
/// checkpoint format. It only speeds up a solve, which is right with any history.
struct SolutionHistory {
  std::vector<Vectors> right_hand_sides, solutions;

  template <Archive A>
  void fields(A& a) {
    a(right_hand_sides, solutions);
  }
};

}  // namespace pouflow::detail
