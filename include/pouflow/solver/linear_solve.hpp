#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/solver/double_layer_block.hpp"
#include "pouflow/solver/interactions.hpp"
#include "pouflow/solver/solution_history.hpp"

namespace pouflow::detail {

/// The equations of all blocks on all ranks, as one Krylov system with a block-Jacobi
/// preconditioner. Its vectors are the local blocks' states, one below the other.
class BlockSystem {
 public:
  using Blocks = std::vector<std::unique_ptr<const Block>>;

  /// `interactions` couples the blocks; null if nothing does.
  BlockSystem(Blocks blocks, const Interactions* interactions, const Communicator& communicator)
      : blocks_(std::move(blocks)), interactions_(interactions), communicator_(&communicator) {
    for (const auto& block : blocks_)
      first_rows_.push_back(first_rows_.back() + block->surface().state.rows());
  }

  /// Takes and gives a state for each block. Gives nothing if the iteration does not converge.
  std::optional<std::vector<Vectors>> solve(const std::vector<Vectors>& rhs,
                                            const SolverOptions& options,
                                            std::vector<SolutionHistory>& histories) const {
    const KrylovSystem system{[&](const Vectors& u) { return apply(u); },
                              [&](const Vectors& residual, double reduction) {
                                return precondition(residual, reduction);
                              },
                              [&](const Vectors& a, const Vectors& b) { return dot(a, b); }};
    const Vectors whole = stacked(rhs, std::identity{});
    const Vectors known = blockwise([&](Index i) { return blocks_[i]->invariant_part(rhs[i]); });
    const Vectors b = plus_scaled(whole, -1, known);
    // A uniform drift must not loosen the solve.
    const Vectors relative =
        blockwise([&](Index i) { return blocks_[i]->discretization().without_mean(part(b, i)); });
    const double goal = options.tolerance * system.norm(relative) + 1e-14 * system.norm(whole);

    Vectors u = blockwise([&](Index i) { return histories[i].first_guess(part(b, i)); });
    Vectors residual = system.norm(u) > 0 ? plus_scaled(b, -1, apply(u)) : b;
    if (!(system.norm(residual) <= system.norm(b))) {
      u = zeros(b.rows());
      residual = b;
    }
    if (!minimize_residual(system, u, residual, goal, options.max_iterations)) return std::nullopt;

    std::vector<Vectors> solution(blocks_.size());
    for (Index i = 0; i < size(); ++i) {
      histories[i].remember(part(b, i), part(u, i));
      solution[i] = plus_scaled(part(u, i), 1, part(known, i));
    }
    return solution;
  }

 private:
  Index size() const { return std::ssize(blocks_); }

  Vectors part(const Vectors& all, Index i) const {
    return row_range(all, first_rows_[i], first_rows_[i + 1] - first_rows_[i]);
  }

  template <std::invocable<Index> Function>
  Vectors blockwise(const Function& function) const {
    std::vector<Vectors> parts(blocks_.size());
    for_each_capsule(size(), [&](Index i) { parts[i] = function(i); });
    return stacked(parts, std::identity{});
  }

  Vectors apply(const Vectors& u) const {
    std::vector<Layer> layers(blocks_.size());
    std::vector<Vectors> flows(blocks_.size());
    for_each_capsule(size(), [&](Index i) {
      layers[i] = blocks_[i]->double_layer(part(u, i));
      flows[i] = blocks_[i]->self_flow(layers[i]);
    });
    if (interactions_ != nullptr)
      interactions_->add_flow(LayerKind::double_layer, std::move(layers), flows);
    return plus_scaled(u, -1, blockwise([&](Index i) {
                         return blocks_[i]->discretization().from_targets(flows[i]);
                       }));
  }

  // The blocks solve on a coarse rule, so a tighter tolerance than these would gain nothing.
  Vectors precondition(const Vectors& residual, double reduction) const {
    const double tolerance = std::clamp(0.5 * reduction, 0.02, 0.3);
    return blockwise(
        [&](Index i) { return blocks_[i]->precondition(part(residual, i), tolerance); });
  }

  double dot(const Vectors& a, const Vectors& b) const {
    double sum = 0;
    for (Index i = 0; i < size(); ++i) {
      const Index first = first_rows_[i];
      sum += blocks_[i]->discretization().mean_square_factor() *
             sum_of_products(&a(first, 0), &b(first, 0), 3 * (first_rows_[i + 1] - first));
    }
    return communicator_->sum(sum);
  }

  Blocks blocks_;
  const Interactions* interactions_;
  const Communicator* communicator_;
  std::vector<Index> first_rows_{0};  // of each block, and of the end
};

/// The local capsules' velocities, from their right-hand sides. It is collective.
inline std::vector<Vectors> solve_for_velocities(const FlowProblem& problem,
                                                 const CapsuleModels& models,
                                                 const CapsuleSet& capsules,
                                                 const Interactions& interactions,
                                                 std::vector<Vectors> rhs,
                                                 std::vector<SolutionHistory>& histories) {
  if (!problem.is_implicit) return rhs;
  BlockSystem::Blocks blocks(models.size());
  for_each_capsule(capsules.local_count(), [&](Index i) {
    blocks[i] =
        make_block(capsules[i], models[i].viscosity_ratio, problem.options, problem.backends.local);
  });
  auto solution = BlockSystem(std::move(blocks), &interactions, *problem.communicator)
                      .solve(rhs, problem.options, histories);
  if (solution) return std::move(*solution);
  throw FlowFailure(text("the solve for the viscosity ratio did not converge in max_iterations = ",
                         problem.options.max_iterations));
}

}  // namespace pouflow::detail
