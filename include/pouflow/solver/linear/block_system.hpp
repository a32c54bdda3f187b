#pragma once

#include <optional>
#include <vector>

#include "pouflow/solver/capsule_batch.hpp"
#include "pouflow/solver/flow_problem.hpp"
#include "pouflow/solver/linear/block.hpp"
#include "pouflow/solver/linear/krylov.hpp"
#include "pouflow/solver/linear/past_solves.hpp"

namespace pouflow::detail {

/// The local capsules' results of the linear solve, as stacked states in the executor's memory.
/// They are zero for a capsule that lacks one, and all but the first are empty without a solve.
struct LinearSolution {
  /// The fluid's velocity on the surfaces.
  State velocities;
  /// The densities of the double layers.
  Array<double> double_layers = {};
  /// The force of the area constraints and of the membranes' viscosity, per solid angle.
  Array<double> forces = {};
  /// The constraints' tensions, as the first component.
  Array<double> tensions = {};
  /// The two `ImplicitStress::constraint_errors` of each capsule.
  Array<double> errors = {};
  int iterations = 0;
};

/// The equations of all blocks on all ranks, as one Krylov system with a block-Jacobi
/// preconditioner. It runs on the capsules' executor, from which an iteration reads a few numbers.
class BlockSystem {
 public:
  /// The capsules and their surfaces must outlive the system.
  BlockSystem(const CapsuleBatch& capsules, const SurfaceBatch& surfaces)
      : capsules_(capsules),
        surfaces_(surfaces),
        blocks_(capsules.executor().array<Block>(capsules.size())),
        memory_(capsules.executor().array<char>(capsules.block_bytes())) {}

  /// Empty layers for the blocks. The arguments say whether any rank has that kind.
  LayerBatch layers(bool has_single_layers, bool has_double_layers) const {
    std::vector<bool> single_layers, double_layers;
    for (Index i = 0; i < capsules_.size(); ++i) {
      single_layers.push_back(capsules_.material(i).stress.size() > 0);
      double_layers.push_back(capsules_.material(i).viscosity_ratio != 1);
    }
    return {surfaces_, has_single_layers ? LayerBatch::Presence(single_layers) : std::nullopt,
            has_double_layers ? LayerBatch::Presence(double_layers) : std::nullopt};
  }

  /// The known sides are those of `PrepareBlocks`. `flow` is that of the `layers`, which this fills
  /// in. It gives nothing if the iteration does not converge.
  std::optional<LinearSolution> solve(const State& rhs, const State& imposed,
                                      const PrepareBlocks::Settings& settings,
                                      const LayerBatch& layers, const FlowOperator& flow,
                                      const SolverOptions& options, PastSolves& past) const {
    const VectorSpace& space = capsules_.space();
    const KrylovSystem system{space, [&](const Vector& x) { return apply(x, layers, flow); },
                              [&](const Vector& residual) { return precondition(residual); }};
    const Vector rigid = space.blank(), b = space.blank();
    run(PrepareBlocks{surfaces_.views(), capsules_.materials(), settings, blocks_.data(),
                      memory_.data(), rhs.data(), imposed.data(), rigid.data(), b.data()});
    // The goal all but ignores rigid motions, which would otherwise loosen the solve.
    const double size = space.norm(b);
    const double goal = options.tolerance * size + 1e-14 * std::hypot(size, space.norm(rigid));

    Vector x = past.first_guess(space, capsules_.longest_block(), b);
    Vector residual = space.sum(b, -1, space.norm(x) > 0 ? system.apply(x) : x);
    if (!(space.norm(residual) <= size)) {
      x = space.zero();
      residual = space.sum(b, -1, x);
    }
    const auto iterations = minimize_residual(system, x, residual, goal, options.max_iterations);
    if (!iterations) return std::nullopt;
    // Paired with b, x would be off by the residual, which a combination of such pairs amplifies.
    past.remember(space.sum(b, -1, residual), x);
    return read(space.sum(x, 1, rigid), *iterations);
  }

 private:
  using Vector = VectorSpace::Vector;

  /// The preconditioner's inner solve has five vectors.
  template <TeamWork Work>
  void run(const Work& work) const {
    surfaces_.run(work, 5 * (8 * capsules_.longest_block() + Scratch::alignment));
  }

  Vector apply(const Vector& x, const LayerBatch& layers, const FlowOperator& flow) const {
    const LayerArrays double_layers = layers.of(LayerKind::double_layer);
    run(MakeDensities{blocks_.data(), x.data(), layers.of(LayerKind::single_layer), double_layers});
    Vector image = capsules_.space().blank();
    run(ApplyBlocks{blocks_.data(), x.data(), double_layers, flow(), image.data()});
    return image;
  }

  Vector precondition(const Vector& residual) const {
    Vector x = capsules_.space().blank();
    run(PreconditionBlocks{blocks_.data(), residual.data(), x.data()});
    return x;
  }

  LinearSolution read(const Vector& x, int iterations) const {
    const Executor& executor = capsules_.executor();
    const auto zeros = [&] { return executor.zeros(3 * surfaces_.local_rows()); };
    LinearSolution solution{
        capsules_.blank(), zeros(), zeros(), zeros(), executor.zeros(2 * capsules_.size()),
        iterations};
    run(ReadBlocks{blocks_.data(), x.data(), solution.velocities.data(),
                   solution.double_layers.data(), solution.forces.data(), solution.tensions.data(),
                   solution.errors.data()});
    return solution;
  }

  const CapsuleBatch& capsules_;
  const SurfaceBatch& surfaces_;
  Array<Block> blocks_;
  Array<char> memory_;
};

}  // namespace pouflow::detail
