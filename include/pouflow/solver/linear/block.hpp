#pragma once

#include "pouflow/discretization/layer_batch.hpp"
#include "pouflow/solver/linear/fluid_block.hpp"
#include "pouflow/solver/linear/stress_preconditioner.hpp"
#include "pouflow/solver/material.hpp"

// The stages of the linear solve. In each, an item is a capsule, and vectors stack all blocks.
namespace pouflow::detail {

/// One surface's part of the linear solve. Its unknowns are its velocity, as a state, and below
/// that any implicit stresses, whose force makes a single layer. The rows of the stress laws are
/// weighted as velocities, so that all weigh alike in the residual.
struct Block {
  /// The place of its unknowns.
  Index first;
  FluidBlock fluid;
  StressPreconditioner membrane = {};
  /// The fluid's viscosity.
  double viscosity = 0;
  /// The tension at the targets, from `MakeDensities` to `ApplyBlocks`.
  double* tension = nullptr;

  POUFLOW_INLINE const SurfaceView& surface() const { return *fluid.surface; }
  POUFLOW_INLINE const ImplicitStress& stress() const { return membrane.stress; }
  POUFLOW_INLINE bool has_stress() const { return stress().size() > 0; }
  POUFLOW_INLINE Index state_size() const { return 3 * surface().rows(); }
  POUFLOW_INLINE Index first_stress() const { return first + state_size(); }
  POUFLOW_INLINE Index size() const { return state_size() + stress().size(); }
};

/// Sets up the blocks, and splits the right-hand side.
struct PrepareBlocks {
  /// What all blocks share.
  struct Settings {
    double viscosity = 1, constraint_rate = 0;
    bool deflates = true;
  };

  const SurfaceView* surfaces;
  const Material* materials;
  Settings settings;
  /// The blocks, and the memory of their arrays.
  Block* blocks;
  char* memory;
  /// As stacked states: the right-hand sides of the velocities, and the part of the surfaces'
  /// motion that is not the fluid's.
  const double *velocities, *imposed;
  /// The rigid part, which makes no layers and so is its own solution, and the rest.
  double *rigid, *rest;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Block block = block_of(surfaces + item, materials[item]);
    store(team, blocks + item, block);
    const double* const u = block.surface().state_in(velocities);
    double* const b = rest + block.first;
    block.fluid.prepare(team);
    set_zero(team, block.size(), rigid + block.first);
    block.fluid.mix_rigid(team, 0, 1, u, rigid + block.first);
    set_sum(team, block.state_size(), b, u, -1, rigid + block.first);
    if (block.has_stress()) {
      double* const laws = rest + block.first_stress();
      block.stress().prepare(team);
      block.membrane.prepare(team);
      block.stress().known_side(team, block.surface().state_in(imposed), laws);
      set_products(team, block.stress().size(), laws, laws, block.membrane.weights);
    }
  }

 private:
  POUFLOW_SHARED Block block_of(const SurfaceView* surface, const Material& material) const {
    Scratch own(memory + material.first_byte, material.block_bytes(*surface->scheme));
    const bool is_rigid = material.is_rigid();
    Block block{material.first_unknown,
                {surface, is_rigid ? 0 : material.viscosity_ratio, is_rigid,
                 settings.deflates || is_rigid, own.scratch<Matrix3>(1)}};
    if (material.stress.size() == 0) return block;
    block.membrane = {material.stress.on(surface, settings.constraint_rate, own),
                      settings.viscosity * (1 + material.viscosity_ratio) / 2, own};
    block.viscosity = settings.viscosity;
    block.tension = own.scratch(surface->targets());
    return block;
  }
};

/// The layers of some unknowns.
struct MakeDensities {
  const Block* blocks;
  const double* x;
  LayerArrays single_layers, double_layers;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Block& block = blocks[item];
    const SurfaceView& surface = block.surface();
    if (block.fluid.has_double_layer()) {
      double* const density = surface.state_in(double_layers.states);
      block.fluid.density(team, x + block.first, density);
      surface.scheme->at_targets(team, density, surface.values_in(double_layers.values));
    }
    if (!block.has_stress()) return;
    double* const density = surface.state_in(single_layers.states);
    block.stress().tension(team, x + block.first_stress(), block.tension);
    block.stress().force(team, x + block.first_stress(), block.tension, density);
    // A uniform pressure would make only quadrature error.
    block.membrane.remove_pressure(team, density);
    set_scaled(team, block.state_size(), density, 1 / (8 * pi * block.viscosity), density);
    surface.scheme->at_targets(team, density, surface.values_in(single_layers.values));
  }
};

/// The left-hand side, given the layers of the unknowns and their flow.
struct ApplyBlocks {
  const Block* blocks;
  const double* x;
  LayerArrays double_layers;
  TargetFlow flow;
  double* image;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Block& block = blocks[item];
    const SurfaceView& surface = block.surface();
    double* const whole = team.scratch(3 * surface.targets());
    set_sum(team, 3 * surface.targets(), whole, surface.values_in(flow.on_itself), 1,
            surface.values_in(flow.of_others));
    const double* const density =
        block.fluid.has_double_layer() ? surface.values_in(double_layers.values) : nullptr;
    block.fluid.apply(team, x + block.first, density, whole, image + block.first);
    if (!block.has_stress()) return;
    double* const laws = image + block.first_stress();
    block.stress().laws(team, x + block.first, x + block.first_stress(), block.tension, laws);
    set_products(team, block.stress().size(), laws, laws, block.membrane.weights);
  }
};

/// An approximate solution of each block's own equation, which sums no layer.
struct PreconditionBlocks {
  const Block* blocks;
  const double* residual;
  double* x;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Block& block = blocks[item];
    const double* const own = residual + block.first;
    block.fluid.precondition(team, own, x + block.first);
    if (!block.has_stress()) return;
    // Block elimination. The inner solve is loose, since its model of the fluid is approximate.
    block.membrane.solve(team, residual + block.first_stress(),
                         0.1 * std::sqrt(inner(team, block.size(), own, own)), x + block.first,
                         x + block.first_stress());
  }
};

/// The members of a `LinearSolution`. It leaves out those that a block lacks.
struct ReadBlocks {
  const Block* blocks;
  const double* x;
  double *velocities, *double_layers, *forces, *tensions;
  double* errors;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Block& block = blocks[item];
    const SurfaceView& surface = block.surface();
    block.fluid.velocity(team, x + block.first, surface.state_in(velocities));
    if (block.fluid.has_double_layer())
      block.fluid.density(team, x + block.first, surface.state_in(double_layers));
    if (!block.has_stress()) return;
    const double* const y = x + block.first_stress();
    block.stress().tension(team, y, block.tension);
    block.stress().force(team, y, block.tension, surface.state_in(forces));
    if (!block.stress().has_constraint()) return;
    team.for_each(WeakForm::multiplier_size(surface.scheme->grid.degree),
                  [&](Index row) { surface.state_in(tensions)[3 * row] = y[row]; });
    block.stress().constraint_errors(team, block.tension, errors + 2 * item);
  }
};

}  // namespace pouflow::detail
