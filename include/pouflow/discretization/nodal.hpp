#pragma once

#include <utility>

#include "pouflow/discretization/discretization.hpp"
#include "pouflow/spatial/ball_tree.hpp"

namespace pouflow::detail {

/// A state is the values at the nodes, and the nodes are the targets (Agarwal and Biros, 2024).
class NodalDiscretization final : public Discretization {
 public:
  explicit NodalDiscretization(SurfaceOperators operators) : Discretization(std::move(operators)) {
    const Vectors& nodes = grids().nodes();
    const BallTree tree(nodes, zeros<1>(nodes.rows()));
    for (Index i = 0; i < nodes.rows(); ++i) {
      const Index first = tree.within(at(nodes, i), 1e-9).front();
      if (first != i) duplicates_.emplace_back(i, first);
    }
  }

  const Vectors& fitting_points() const override { return grids().nodes(); }
  Vectors fit(const Vectors& values) const override { return values; }

  Vectors at_directions(const Vectors& state, const Vectors& directions) const override {
    return transfer_to(directions)(state);
  }
  Geometry nodes_of(const SampledSurface& surface) const override {
    Geometry result;
    result.differences = differences();
    result.positions = surface.state;
    result.gradient = surface.targets.gradient;
    return result;
  }

  SchemeTables placed(Arena& arena) const override {
    return {grids().size(),
            grids().size(),
            arena.borrow(grids().nodes()),
            arena.borrow(grids().weights()),
            grids().spacing(),
            differences()->tables(arena)};
  }

  Vector3 mean(const Vectors& state) const override { return row_mean(state); }
  Vectors shifted(Vectors state, const Vector3& offset) const override {
    return translated(std::move(state), offset);
  }

  SampledSurface surface(const Vectors& state) const override {
    SampledSurface result(geometry(state));
    result.duplicates = &duplicates_;
    return result;
  }
  Samples fine_samples(const Vectors& state) const override { return geometry(state).samples(); }

 private:
  Duplicates duplicates_;
};

}  // namespace pouflow::detail
