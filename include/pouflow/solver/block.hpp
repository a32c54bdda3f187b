#pragma once

#include "pouflow/discretization/surface_state.hpp"

namespace pouflow::detail {

/// The seam for the linear solve: one surface's unknowns u, held as a state. Their equation is
///
///   u - (its own double layer's flow) - (the other blocks' flow) = right-hand side.
///
/// This base class has no double layer, as for a viscosity ratio of one.
class Block {
 public:
  explicit Block(const SurfaceState& surface) : surface_(&surface) {}
  virtual ~Block() = default;

  const SurfaceState& surface() const { return *surface_; }
  const Discretization& discretization() const { return *surface_->discretization; }

  /// The part of u that makes no double layer, and so is its own solution.
  virtual Vectors invariant_part(const Vectors& u) const { return zeros(u.rows()); }

  /// What the other blocks see of it.
  virtual Layer double_layer(const Vectors& /*u*/) const { return {}; }

  /// The flow of that layer at its own targets.
  virtual Vectors self_flow(const Layer& /*layer*/) const {
    return zeros(surface_->targets.size());
  }

  /// Solves its own equation without the other blocks, to about a relative tolerance.
  virtual Vectors precondition(const Vectors& residual, double /*tolerance*/) const {
    return residual;
  }

 private:
  const SurfaceState* surface_;
};

}  // namespace pouflow::detail
