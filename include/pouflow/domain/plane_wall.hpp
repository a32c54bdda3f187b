#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pouflow/domain/domain.hpp"
#include "pouflow/domain/greens_term.hpp"

namespace pouflow::detail {

/// The image system of Lorentz (1896) and Blake (1971) for a no-slip plane of constant y.
class WallImageTerm final : public GreensTerm {
 public:
  explicit WallImageTerm(double y) : y_(y) {}

  bool is_direct() const override { return false; }

  Vectors images(const Vectors& targets) const override {
    Vectors mirrored = targets;
    for (Index i = 0; i < mirrored.rows(); ++i) mirrored(i, 1) = y_ - (targets(i, 1) - y_);
    return mirrored;
  }

  Scalars heights(const Vectors& images) const override {
    Scalars result(images.rows());
    for (Index i = 0; i < images.rows(); ++i) result[i] = y_ - images(i, 1);
    return result;
  }

  PlannedSums near_sums(const NearSingularQuadrature& near) const override {
    return near.image_sums(height());
  }

  void add_coarse_removal(const NearSingularQuadrature& near, PlannedSums& sums) const override {
    near.add_coarse_removal(height(), sums);
  }

 private:
  NearSingularQuadrature::Height height() const {
    return [y = y_](const Vector3& image) { return y - image.y(); };
  }

  double y_;
};

/// The half-space above a no-slip plane of constant y.
class PlaneWall final : public Domain {
 public:
  explicit PlaneWall(double y) : y_(y), image_(y) {}

  std::vector<const GreensTerm*> greens_function() const override { return {&direct_, &image_}; }

  bool has_walls() const override { return true; }

  std::optional<Wall> nearest_wall(const Vector3& x) const override {
    return Wall{x.y() - y_, {0, 1, 0}};
  }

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
  GreensTerm direct_;
  WallImageTerm image_;
};

}  // namespace pouflow::detail
