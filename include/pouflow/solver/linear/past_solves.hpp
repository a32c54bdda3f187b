#pragma once

#include <vector>

#include "pouflow/runtime/executor/summary.hpp"
#include "pouflow/solver/linear/solution_history.hpp"
#include "pouflow/solver/linear/vector_space.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

/// An item is a segment. It finds the combination of earlier solutions whose right-hand sides come
/// closest to a new one (Fischer, 1998).
struct GuessSolution {
  static constexpr int most_solves = 10;

  const Segment* segments;
  VectorList sides, solutions;
  const double* side;
  double* guess;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Index first = segments[item].first, size = segments[item].size;
    double* const basis = team.scratch(sides.count * size);
    // Row k has the factors of the earlier sides in the orthonormal vector k.
    double factors[most_solves][most_solves] = {}, total[most_solves] = {};
    for (int k = 0, rank = 0; k < sides.count; ++k) {
      double* const next = basis + rank * size;
      double* const own = factors[rank];
      set_scaled(team, size, next, 1, sides.vectors[k] + first);
      const double before = inner(team, size, next, next);
      for (int j = 0; j <= k; ++j) own[j] = j == k ? 1 : 0;
      for (int other = 0; other < rank; ++other) {
        const double part = inner(team, size, basis + other * size, next);
        set_sum(team, size, next, next, -part, basis + other * size);
        for (int j = 0; j < k; ++j) own[j] -= part * factors[other][j];
      }
      // Of a nearly dependent right-hand side, Gram-Schmidt leaves only the noise of its solve.
      const double square = inner(team, size, next, next);
      if (!(square > 1e-10 * before)) continue;
      const double inverse = 1 / std::sqrt(square);
      set_scaled(team, size, next, inverse, next);
      const double share = inner(team, size, next, side + first);
      for (int j = 0; j <= k; ++j) total[j] += share * (own[j] *= inverse);
      ++rank;
    }
    set_zero(team, size, guess + first);
    for (int k = 0; k < sides.count; ++k)
      set_sum(team, size, guess + first, guess + first, total[k], solutions.vectors[k] + first);
  }
};

/// The latest linear solves of all local capsules, in an executor's memory. A capsule has zeros in
/// those that it has no part of. The arrays never change, so copies are cheap.
class PastSolves {
 public:
  PastSolves() = default;

  /// `rows` is the layout of the unknowns. A record of another size was saved with another kind of
  /// membrane, and is left out.
  PastSolves(const Executor& executor, RowBlocks rows, const std::vector<SolutionHistory>& records)
      : executor_(executor), rows_(std::move(rows)) {
    const auto has = [&](Index i, Index k) {
      const std::vector<Vectors>& own = records[i].solutions;
      return k < std::ssize(own) && own[k].rows() == rows_.rows(i);
    };
    const auto stacked_at = [&](Index k, std::vector<Vectors> SolutionHistory::*list) {
      return executor.upload(rows_.stack(
          [&](Index i) { return has(i, k) ? (records[i].*list)[k] : zeros(rows_.rows(i)); }));
    };
    Index depth = 0;
    for (const SolutionHistory& record : records)
      depth = std::max(depth, std::ssize(record.solutions));
    for (Index k = 0; k < std::min<Index>(depth, GuessSolution::most_solves); ++k) {
      solves_.push_back({stacked_at(k, &SolutionHistory::right_hand_sides),
                         stacked_at(k, &SolutionHistory::solutions)});
    }
  }

  /// Each local capsule's part.
  std::vector<SolutionHistory> records() const {
    std::vector<SolutionHistory> result(rows_.size());
    for (const auto& [side, solution] : solves_) {
      const Vectors sides = executor_.download(side), solutions = executor_.download(solution);
      for (Index i = 0; i < rows_.size(); ++i) {
        result[i].right_hand_sides.push_back(rows_.part(sides, i));
        result[i].solutions.push_back(rows_.part(solutions, i));
      }
    }
    return result;
  }

  /// The largest norm of any segment of the newest right-hand side; zero if there is none.
  double newest_norm(const Array<Segment>& segments) const {
    if (solves_.empty()) return 0;
    const Array<double> squares = executor_.array(segments.size());
    const double* const side = solves_.front().side.data();
    executor_.run(
        segments.size(), 0,
        MultiplyVectors{segments.data(), segments.size(), side, {{side}, {}, 1}, squares.data()});
    return std::sqrt(summary_of(executor_, squares).largest);
  }

  /// `longest` is the size of the longest segment.
  VectorSpace::Vector first_guess(const VectorSpace& space, Index longest,
                                  const VectorSpace::Vector& side) const {
    VectorSpace::Vector guess = space.blank();
    GuessSolution stage{space.segments().data(), {}, {}, side.data(), guess.data()};
    for (const Solve& solve : solves_) {
      stage.sides.vectors[stage.sides.count++] = solve.side.data();
      stage.solutions.vectors[stage.solutions.count++] = solve.solution.data();
    }
    space.executor().run(space.segments().size(),
                         8 * longest * std::ssize(solves_) + Scratch::alignment, stage);
    return guess;
  }

  void remember(VectorSpace::Vector side, VectorSpace::Vector solution) {
    solves_.insert(solves_.begin(), {std::move(side), std::move(solution)});
    if (solves_.size() > GuessSolution::most_solves) solves_.pop_back();
  }

 private:
  struct Solve {
    VectorSpace::Vector side, solution;
  };

  Executor executor_;
  RowBlocks rows_;
  std::vector<Solve> solves_;  // newest first
};

}  // namespace pouflow::detail
