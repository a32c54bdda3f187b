#pragma once

#include <utility>

#include "pouflow/solver/linear/block.hpp"
#include "pouflow/solver/linear/rigid_motions.hpp"

namespace pouflow::detail {

/// The block of a rigid particle: the limit of an infinite viscosity ratio lambda, which is the
/// completed double layer of Power and Miranda (1987). The rigid part of its unknown is the
/// velocity. The rest is the limit of lambda times the deformation, and makes the double layer.
class RigidBlock final : public Block {
 public:
  explicit RigidBlock(const SurfaceState& surface) : Block(surface), rigid_motions_(surface) {}

  Vectors invariant_part(const Vectors& x) const override { return rigid_motions_.part_of(x); }

  Densities densities(const Vectors& x) const override {
    return {{}, scaled(-1 / (8 * pi), plus_scaled(x, -1, invariant_part(x)))};
  }

  Vectors apply(const Vectors& x, const Densities& densities, const Vectors& flow) const override {
    return Block::apply(invariant_part(x), densities, flow);
  }

  // Rigid motions have the eigenvalue one, and the rest lie about a half.
  Vectors precondition(const Vectors& residual) const override {
    return plus_scaled(scaled(2, residual), -1, invariant_part(residual));
  }

  BlockSolution solution(Vectors x) const override {
    return {.velocity = invariant_part(x), .double_layer = densities(x).double_layer};
  }

 private:
  RigidMotions rigid_motions_;
};

}  // namespace pouflow::detail
