#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "pouflow/domain/domain.hpp"
#include "pouflow/domain/greens_term.hpp"

namespace pouflow::detail {

/// The Stokeslet and the stresslet.
class FreeSpaceTerm final : public GreensTerm {
 public:
  bool is_direct() const override { return true; }
  Vectors images(const Vectors& targets) const override { return targets; }

  Vectors flow(const Sources& sources, const Vectors& images, const Summation& sum) const override {
    return sum({sources, images});
  }

  LayerSums near_sums(const NearSingularQuadrature& near, LayerKind kind,
                      const Layer& layer) const override {
    return near.free_sums(kind, layer);
  }

  void add_coarse_removal(const NearSingularQuadrature& near, LayerKind kind, const Layer& layer,
                          LayerSums& sums) const override {
    near.add_coarse_removal(kind, layer, nullptr, sums);
  }
};

/// An unbounded fluid.
class FreeSpace : public Domain {
 public:
  std::vector<const GreensTerm*> greens_function() const override { return {&direct_}; }

  bool has_walls() const override { return false; }
  std::optional<Wall> nearest_wall(const Vector3& /*x*/) const override { return std::nullopt; }
  double wall_gap(const SampledSurface& /*surface*/) const override { return INFINITY; }

  std::string flow_violation(const Vectors& /*points*/, const FlowField& /*flow*/) const override {
    return {};
  }

  // A wall infinitely far below, so that adding or removing a wall counts as a change.
  Parameters parameters() const override { return {{"wall", {-INFINITY}}}; }

 private:
  FreeSpaceTerm direct_;
};

}  // namespace pouflow::detail
