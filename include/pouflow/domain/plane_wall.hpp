#pragma once

#include <string>
#include <vector>

#include "pouflow/domain/domain.hpp"
#include "pouflow/surface/closest_point.hpp"

namespace pouflow::detail {

/// The half-space above a no-slip plane of constant y.
class PlaneWall final : public Domain {
 public:
  explicit PlaneWall(double y) : y_(y) { set_walls({WallFormula::plane, y}); }

  double wall_gap(const SampledSurface& surface) const override {
    return lowest_along(surface, {0, 1, 0}) - y_;
  }

  // A flow is any function, so it is tried on the part of the wall below the points.
  std::string flow_violation(const Vectors& points, const FlowField& flow) const override {
    Vectors below = points;
    for (Index i = 0; i < below.rows(); ++i) below(i, 1) = y_;
    if (frobenius_norm(flow(below)) <= 1e-9 * frobenius_norm(flow(points))) return {};
    return "the flow must vanish on the wall below it; a shear flow does so on a wall at y = 0";
  }

  std::vector<WallSheet> sheets(const Bounds& region) const override {
    return {WallSheet::plane(region, y_)};
  }

  Parameters parameters() const override { return {{"wall", {y_}}}; }

 private:
  double y_;
};

}  // namespace pouflow::detail
