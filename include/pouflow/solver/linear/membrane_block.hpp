#pragma once

#include <tuple>
#include <utility>

#include "pouflow/solver/capsule_model.hpp"
#include "pouflow/solver/flow_problem.hpp"
#include "pouflow/solver/linear/double_layer_block.hpp"
#include "pouflow/solver/linear/stress_preconditioner.hpp"

namespace pouflow::detail {

/// The block of a capsule whose membrane is viscous or has an area constraint. Below the velocity
/// stand the unknowns of those stresses, whose force makes a single layer.
class MembraneBlock final : public Block {
 public:
  /// `imposed` is the part of the surface's motion that is not the fluid's, as a state.
  MembraneBlock(const SurfaceState& surface, const CapsuleModel& model, const FlowProblem& problem,
                double constraint_rate, Vectors imposed)
      : Block(surface),
        fluid_(surface, model.viscosity_ratio, problem.options.deflate),
        stress_(surface, *model.membrane, constraint_rate),
        preconditioner_(stress_, problem.viscosity * (1 + model.viscosity_ratio) / 2),
        viscosity_(problem.viscosity),
        imposed_(std::move(imposed)) {}

  // The preconditioner points to `stress_`.
  MembraneBlock(const MembraneBlock&) = delete;
  MembraneBlock& operator=(const MembraneBlock&) = delete;

  Vectors known_side(Vectors velocity) const override {
    return stack(velocity, stress_.known_side(imposed_));
  }

  Vectors invariant_part(const Vectors& x) const override {
    return joined(fluid_.invariant_part(velocity(x)), zeros(x.rows() - state_rows()));
  }

  // A uniform pressure is taken off, since it would make only quadrature error.
  Densities densities(const Vectors& x) const override {
    Densities result = fluid_.densities(velocity(x));
    const Vectors y = stresses(x);
    result.single_layer =
        scaled(1 / (8 * pi * viscosity_),
               preconditioner_.without_pressure(stress_.force(y, stress_.tension(y))));
    return result;
  }

  Vectors apply(const Vectors& x, const Densities& densities, const Vectors& flow) const override {
    const Vectors u = velocity(x);
    const Vectors y = stresses(x);
    return stack(fluid_.apply(u, densities, flow), stress_.laws(u, y, stress_.tension(y)));
  }

  /// Block elimination. The inner solve is loose, since its model of the fluid is only approximate.
  Vectors precondition(const Vectors& residual) const override {
    const Vectors u = fluid_.precondition(velocity(residual));
    const Vectors y = preconditioner_.solve(u, stresses(residual), 0.1 * frobenius_norm(residual));
    return joined(plus_scaled(u, 1, preconditioner_.flow(y, stress_.tension(y))), y);
  }

  BlockSolution solution(Vectors x) const override {
    const Vectors y = stresses(x);
    const Scalars tension = stress_.tension(y);
    BlockSolution result = fluid_.solution(velocity(x));
    result.force = stress_.force(y, tension);
    if (stress_.multiplier_rows() == 0) return result;
    result.tension = stress_.weak_form().as_state(y);
    std::tie(result.constraint_error, result.unresolved_strain) =
        stress_.constraint_errors(tension);
    return result;
  }

 private:
  Index state_rows() const { return surface().state.rows(); }
  Vectors velocity(const Vectors& x) const { return row_range(x, 0, state_rows()); }
  Vectors stresses(const Vectors& x) const {
    return row_range(x, state_rows(), x.rows() - state_rows());
  }

  /// The rows of both equations, all as velocities, so that they weigh alike in the residual.
  Vectors stack(const Vectors& of_fluid, const Vectors& of_laws) const {
    return joined(of_fluid, products(preconditioner_.weights(), of_laws));
  }

  DoubleLayerBlock fluid_;
  ImplicitStress stress_;
  StressPreconditioner preconditioner_;
  double viscosity_;
  Vectors imposed_;
};

}  // namespace pouflow::detail
