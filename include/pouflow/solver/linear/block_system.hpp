#pragma once

#include <optional>
#include <vector>

#include "pouflow/solver/flow_problem.hpp"
#include "pouflow/solver/linear/block.hpp"
#include "pouflow/solver/linear/krylov.hpp"
#include "pouflow/solver/linear/past_solves.hpp"

namespace pouflow::detail {

/// What one surface's block is made of.
struct BlockPhysics {
  /// Infinite for a rigid particle.
  double viscosity_ratio = 1;
  bool deflates = true;
  /// Null unless the membrane has implicit stresses. Only those need the other members.
  const MembraneModel* membrane = nullptr;
  double viscosity = 1, constraint_rate = 0;
  /// The part of the surface's motion that is not the fluid's, as a state.
  Vectors imposed = {};
};

/// One capsule's results of the linear solve.
struct BlockSolution {
  /// The fluid's velocity on the surface, as a state.
  Vectors velocity;
  /// The force of the area constraint and of the membrane's viscosity, per solid angle, as a state.
  /// Empty if there is neither.
  Vectors force = {};
  /// The constraint's tension, as the first component of a state; empty if there is none.
  Vectors tension = {};
  /// The root mean square of the area strain that the tension does not account for.
  double constraint_error = 0;
  /// The largest area strain that is too fine for the tension to act on.
  double unresolved_strain = 0;
  /// The density of its double layer, as a state; empty if it has none.
  Vectors double_layer = {};
};

/// The local capsules' parts of one linear solve, and the iterations that it took.
struct LinearSolution {
  std::vector<BlockSolution> blocks;
  int iterations = 0;
};

/// The equations of all blocks on all ranks, as one Krylov system with a block-Jacobi
/// preconditioner. It runs on the surfaces' executor, from which an iteration reads a few numbers.
class BlockSystem {
 public:
  /// All arguments must outlive the system. `physics` has an item for each local surface.
  BlockSystem(const SurfaceBatch& surfaces, const std::vector<BlockPhysics>& physics,
              const Communicator& communicator)
      : surfaces_(surfaces), arena_(surfaces.executor()) {
    std::vector<Segment> segments;
    for (Index i = 0, first = 0; i < surfaces.local_count(); ++i) {
      const Block& block = on_host_.emplace_back(block_of(i, physics[i], first));
      const Index size = 3 * surfaces.states().rows(i) + block.stress().size();
      segments.push_back({first, size, surfaces[i].discretization->mean_square_factor()});
      longest_ = std::max(longest_, size);
      first += size;
    }
    blocks_ = arena_.borrow(on_host_);
    arena_.send();
    space_.emplace(surfaces.executor(), segments, communicator);
  }

  /// Empty layers for the blocks. The arguments say whether any rank has that kind.
  LayerBatch layers(bool has_single_layers, bool has_double_layers) const {
    std::vector<bool> single_layers, double_layers;
    for (const Block& block : on_host_) {
      single_layers.push_back(block.has_stress());
      double_layers.push_back(block.fluid.has_double_layer());
    }
    return {surfaces_, has_single_layers ? LayerBatch::Presence(single_layers) : std::nullopt,
            has_double_layers ? LayerBatch::Presence(double_layers) : std::nullopt};
  }

  /// `rhs` stacks the right-hand sides of the velocities. `flow` is that of the `layers`, which
  /// this fills in. It gives nothing if the iteration does not converge.
  std::optional<LinearSolution> solve(const Array<double>& rhs, const LayerBatch& layers,
                                      const FlowOperator& flow, const SolverOptions& options,
                                      PastSolves& past) const {
    const VectorSpace& space = *space_;
    const KrylovSystem system{space, [&](const Vector& x) { return apply(x, layers, flow); },
                              [&](const Vector& residual) { return precondition(residual); }};
    const Vector rigid = space.blank(), b = space.blank();
    run(PrepareBlocks{blocks_, rhs.data(), rigid.data(), b.data()});
    // The goal all but ignores rigid motions, which would otherwise loosen the solve.
    const double size = space.norm(b);
    const double goal = options.tolerance * size + 1e-14 * std::hypot(size, space.norm(rigid));

    Vector x = past.first_guess(space, longest_, b);
    Vector residual = space.sum(b, -1, space.norm(x) > 0 ? system.apply(x) : x);
    if (!(space.norm(residual) <= size)) {
      x = space.zero();
      residual = space.sum(b, -1, x);
    }
    const auto iterations = minimize_residual(system, x, residual, goal, options.max_iterations);
    if (!iterations) return std::nullopt;
    // Paired with b, x would be off by the residual, which a combination of such pairs amplifies.
    past.remember(space.sum(b, -1, residual), x);
    return LinearSolution{read(space.sum(x, 1, rigid)), *iterations};
  }

 private:
  using Vector = VectorSpace::Vector;

  Block block_of(Index i, const BlockPhysics& physics, Index first) {
    const SurfaceView* const view = surfaces_.views() + i;
    const SurfaceState& surface = surfaces_[i];
    const bool is_rigid = std::isinf(physics.viscosity_ratio);
    Block block{first,
                {view, is_rigid ? 0 : physics.viscosity_ratio, is_rigid,
                 physics.deflates || is_rigid, arena_.take<Matrix3>(1)}};
    if (physics.membrane == nullptr) return block;
    block.membrane = {{surface, view, *physics.membrane, physics.constraint_rate, arena_},
                      physics.viscosity * (1 + physics.viscosity_ratio) / 2,
                      surface.state.rows(),
                      arena_};
    block.viscosity = physics.viscosity;
    block.imposed = arena_.borrow(physics.imposed);
    block.tension = arena_.take(surface.targets.size());
    return block;
  }

  /// The preconditioner's inner solve has five vectors.
  template <TeamWork Work>
  void run(const Work& work) const {
    surfaces_.run(work, 5 * (8 * longest_ + Scratch::alignment));
  }

  Vector apply(const Vector& x, const LayerBatch& layers, const FlowOperator& flow) const {
    const LayerArrays double_layers = layers.of(LayerKind::double_layer);
    run(MakeDensities{blocks_, x.data(), layers.of(LayerKind::single_layer), double_layers});
    Vector image = space_->blank();
    run(ApplyBlocks{blocks_, x.data(), double_layers, flow(), image.data()});
    return image;
  }

  Vector precondition(const Vector& residual) const {
    Vector x = space_->blank();
    run(PreconditionBlocks{blocks_, residual.data(), x.data()});
    return x;
  }

  std::vector<BlockSolution> read(const Vector& x) const {
    const Executor& executor = surfaces_.executor();
    const Index size = 3 * surfaces_.local_rows();
    const Array<double> there = executor.zeros(4 * size + 2 * std::ssize(on_host_));
    double* const all = there.data();
    run(ReadBlocks{blocks_, x.data(), all, all + size, all + 2 * size, all + 3 * size,
                   all + 4 * size});
    const Array<double> here = executor.on_host(there);
    std::vector<BlockSolution> solutions(on_host_.size());
    for_each_capsule(std::ssize(solutions), [&](Index i) {
      const Block& block = on_host_[i];
      const auto part = [&](Index field, bool is_present) {
        return vectors_at(surfaces_.view(i).state_in(here.data() + field * size),
                          is_present ? surfaces_.states().rows(i) : 0);
      };
      const double* const errors = here.data() + 4 * size + 2 * i;
      solutions[i] = {part(0, true),
                      part(2, block.has_stress()),
                      part(3, block.stress().has_constraint()),
                      errors[0],
                      errors[1],
                      part(1, block.fluid.has_double_layer())};
    });
    return solutions;
  }

  const SurfaceBatch& surfaces_;
  Arena arena_;
  std::vector<Block> on_host_;
  const Block* blocks_ = nullptr;
  std::optional<VectorSpace> space_;
  Index longest_ = 0;  // the most unknowns of a block
};

}  // namespace pouflow::detail
