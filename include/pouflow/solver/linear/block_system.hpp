#pragma once

#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/solver/flow_problem.hpp"
#include "pouflow/solver/linear/block.hpp"
#include "pouflow/solver/linear/krylov.hpp"
#include "pouflow/solver/linear/solution_history.hpp"

namespace pouflow::detail {

/// What couples the blocks of all ranks.
struct BlockCoupling {
  /// The flow of all blocks' layers at the targets of each local one.
  std::function<std::vector<Vectors>(std::vector<Layers>)> flows;
  /// The layers that any block on any rank has.
  std::vector<LayerKind> kinds = {};
};

/// The local capsules' parts of one linear solve, and the iterations that it took.
struct LinearSolution {
  std::vector<BlockSolution> blocks;
  int iterations = 0;
};

/// The equations of all blocks on all ranks, as one Krylov system with a block-Jacobi
/// preconditioner. Its vectors are the local blocks' unknowns, one below the other.
class BlockSystem {
 public:
  using Blocks = std::vector<std::unique_ptr<const Block>>;

  /// `rhs` has the right-hand side of each block's velocity.
  BlockSystem(Blocks blocks, const std::vector<Vectors>& rhs, BlockCoupling coupling,
              const Communicator& communicator)
      : blocks_(std::move(blocks)),
        coupling_(std::move(coupling)),
        communicator_(&communicator),
        rhs_(blocks_.size()) {
    for_each_capsule(size(), [&](Index i) { rhs_[i] = blocks_[i]->known_side(rhs[i]); });
    for (const Vectors& side : rhs_) rows_.append(side.rows());
  }

  /// Gives nothing if the iteration does not converge.
  std::optional<LinearSolution> solve(const SolverOptions& options,
                                      std::vector<SolutionHistory>& histories) {
    const KrylovSystem system{[&](const Vectors& x) { return apply(x); },
                              [&](const Vectors& residual) { return precondition(residual); },
                              [&](const Vectors& a, const Vectors& b) { return dot(a, b); }};
    const Vectors whole = parallel_stacked(rhs_, std::identity{});
    const Vectors known = rows_.stack([&](Index i) { return blocks_[i]->invariant_part(rhs_[i]); });
    const Vectors b = difference(whole, known);
    // The goal ignores a uniform drift, which would otherwise loosen the solve.
    const Vectors relative =
        rows_.stack([&](Index i) { return blocks_[i]->discretization().without_mean(part(b, i)); });
    const double goal = options.tolerance * system.norm(relative) + 1e-14 * system.norm(whole);

    Vectors x = rows_.stack([&](Index i) { return histories[i].first_guess(part(b, i)); });
    Vectors residual = system.norm(x) > 0 ? difference(b, apply(x)) : b;
    if (!(system.norm(residual) <= system.norm(b))) {
      x = zeros(b.rows());
      residual = b;
    }
    const auto iterations = minimize_residual(system, x, residual, goal, options.max_iterations);
    if (!iterations) return std::nullopt;

    LinearSolution solution{std::vector<BlockSolution>(blocks_.size()), *iterations};
    for_each_capsule(size(), [&](Index i) {
      // Paired with b, x would be off by the residual, which a combination of such pairs amplifies.
      histories[i].remember(plus_scaled(part(b, i), -1, part(residual, i)), part(x, i));
      solution.blocks[i] = blocks_[i]->solution(plus_scaled(part(x, i), 1, part(known, i)));
    });
    return solution;
  }

 private:
  Index size() const { return std::ssize(blocks_); }

  Vectors part(const Vectors& all, Index i) const { return rows_.part(all, i); }

  Vectors difference(const Vectors& a, const Vectors& b) const {
    return rows_.stack([&](Index i) { return plus_scaled(part(a, i), -1, part(b, i)); });
  }

  Vectors apply(const Vectors& x) const {
    std::vector<Densities> densities(blocks_.size());
    std::vector<Layers> layers;
    for (const LayerKind kind : coupling_.kinds)
      layers.push_back({kind, std::vector<Layer>(blocks_.size())});
    for_each_capsule(size(), [&](Index i) {
      densities[i] = blocks_[i]->densities(part(x, i));
      for (auto& [kind, of_capsules] : layers)
        of_capsules[i] = blocks_[i]->surface().layer_of(densities[i].of(kind));
    });
    const std::vector<Vectors> flows = coupling_.flows(std::move(layers));
    return rows_.stack([&](Index i) {
      return blocks_[i]->apply(part(x, i), std::exchange(densities[i], {}), flows[i]);
    });
  }

  Vectors precondition(const Vectors& residual) const {
    return rows_.stack([&](Index i) { return blocks_[i]->precondition(part(residual, i)); });
  }

  double dot(const Vectors& a, const Vectors& b) const {
    std::vector<double> sums(blocks_.size());
    rows_.stream([&](Index i) {
      sums[i] = blocks_[i]->discretization().mean_square_factor() *
                sum_of_products(&a(rows_.first(i), 0), &b(rows_.first(i), 0), 3 * rows_.rows(i));
    });
    return communicator_->sum(std::accumulate(sums.begin(), sums.end(), 0.0));
  }

  Blocks blocks_;
  BlockCoupling coupling_;
  const Communicator* communicator_;
  std::vector<Vectors> rhs_;
  RowBlocks rows_;
};

}  // namespace pouflow::detail
