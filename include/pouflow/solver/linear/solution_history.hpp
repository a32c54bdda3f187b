#pragma once

#include <utility>
#include <vector>

#include "pouflow/support/bytes.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

/// A capsule's part of the latest linear solves, newest first. Its `fields` are part of the
/// checkpoint format. It only speeds up a solve, which is right with any history.
struct SolutionHistory {
  std::vector<Vectors> right_hand_sides, solutions;

  template <Archive A>
  void fields(A& a) {
    a(right_hand_sides, solutions);
  }

  /// The combination of earlier solutions whose right-hand sides come closest to this one (Fischer,
  /// 1998).
  Vectors first_guess(const Vectors& rhs) const {
    std::vector<std::pair<Vectors, Vectors>> basis;
    Vectors guess = zeros(rhs.rows());
    for (std::size_t k = 0; k < solutions.size(); ++k) {
      if (solutions[k].rows() != rhs.rows()) continue;  // saved with another kind of membrane
      Vectors b = right_hand_sides[k];
      Vectors u = solutions[k];
      for (const auto& [other_b, other_u] : basis) {
        const double part = inner(other_b, b);
        add_scaled(b, -part, other_b);
        add_scaled(u, -part, other_u);
      }
      // Of a nearly dependent right-hand side, Gram-Schmidt leaves only the noise of its solve.
      const double length = frobenius_norm(b);
      if (!(length > 1e-5 * frobenius_norm(right_hand_sides[k]))) continue;
      basis.emplace_back(scaled(1 / length, b), scaled(1 / length, u));
      add_scaled(guess, inner(basis.back().first, rhs), basis.back().second);
    }
    return guess;
  }

  void remember(const Vectors& rhs, const Vectors& solution) {
    constexpr std::size_t length = 10;
    for (auto [list, item] : {std::pair{&right_hand_sides, &rhs}, {&solutions, &solution}}) {
      list->insert(list->begin(), *item);
      if (list->size() > length) list->pop_back();
    }
  }
};

}  // namespace pouflow::detail
