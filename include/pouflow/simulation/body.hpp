#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "pouflow/membrane/mechanics.hpp"
#include "pouflow/simulation/pose.hpp"

namespace pouflow::detail {

/// What stays the same of one capsule at one resolution: its material and its loads.
class Body {
 public:
  Body(const Setup& setup, Index number, std::shared_ptr<const Discretization> grid)
      : capsule_(&setup.capsules[number]),
        number_(number),
        grid_(std::move(grid)),
        start_(fitted(capsule_->shape, "the shape")),
        mechanics_({capsule_->law, capsule_->bending_modulus, capsule_->spontaneous_curvature,
                    capsule_->surface_tension},
                   stress_free()),
        weight_(capsule_->density_difference * setup.fluid.gravity),
        is_drop_(!has_material_points(capsule_->law)) {
    const Pose pose(grid_, start_);
    volume_ = pose.volume();
    radius_ = equivalent_radius(volume_);
    const double modulus = std::max({typical_modulus(capsule_->law), capsule_->surface_tension,
                                     capsule_->bending_modulus / (radius_ * radius_)});
    speed_ = modulus / (2 * setup.fluid.viscosity * (1 + capsule_->viscosity_ratio));
    for (const ForcePatch& patch : capsule_->patches) add_load(patch, pose);
  }

  const Capsule& capsule() const { return *capsule_; }
  Index number() const { return number_; }
  const std::shared_ptr<const Discretization>& grid() const { return grid_; }
  const Mechanics& mechanics() const { return mechanics_; }
  Vectors start() const { return grid_->shifted(start_, capsule_->center); }
  double volume() const { return volume_; }
  double radius() const { return radius_; }
  /// The slowest speed at which its membrane relaxes.
  double speed() const { return speed_; }
  /// Whether it has no material points to follow.
  bool is_drop() const { return is_drop_; }

  /// The gap below which the repulsion acts on it.
  double repulsion_range(const Numerics& numerics) const {
    if (!numerics.repulsion) return 0;
    if (numerics.repulsion_range > 0) return numerics.repulsion_range;
    // A film between two spheres is as wide as the root of its thickness, so the grid cannot
    // resolve a thinner one.
    return std::pow(3.4 / grid_->recipe().resolution, 2) * radius_;
  }

  /// On the fluid, per solid angle, at the nodes.
  Vectors force(const Pose& pose) const {
    Vectors result = mechanics_.force_density(pose.nodes);
    if (loads_.rows() > 0) result += loads_;
    if (!weight_.isZero(0)) {
      const Scalars head = (pose.nodes.positions.rowwise() - pose.center.transpose()) * weight_;
      result += head.asDiagonal() * pose.nodes.area_normals();
    }
    return result;
  }

 private:
  Vectors fitted(const Shape& shape, std::string_view name) const {
    require_proper(grid_->geometry(sample(shape, grid_->cover().nodes())), name);
    return grid_->fit(sample(shape, grid_->fitting_points()));
  }

  Geometry stress_free() const {
    const auto& other = capsule_->stress_free_shape;
    const Vectors state = other ? fitted(*other, "the stress-free shape") : start_;
    return grid_->geometry(grid_->at_nodes(state) / (1 + capsule_->inflation));
  }

  void add_load(const ForcePatch& patch, const Pose& pose) {
    const Vector3 middle = capsule_->shape(patch.direction.normalized());
    const Scalars distances =
        (pose.nodes.positions.rowwise() - middle.transpose()).rowwise().norm();
    require((distances.array() < patch.radius).count() >= 6, "a patch of radius ", patch.radius,
            " is too small for resolution ", grid_->recipe().resolution);
    const Scalars load =
        (-(distances / patch.radius).array().square()).exp() * pose.nodes.areas().array();
    if (loads_.rows() == 0) loads_.setZero(load.rows(), 3);
    loads_ += load * patch.force.transpose() / load.dot(grid_->cover().weights());
  }

  const Capsule* capsule_;
  Index number_;
  std::shared_ptr<const Discretization> grid_;
  Vectors start_;
  Mechanics mechanics_;
  Vector3 weight_;  // per volume, less the buoyancy
  bool is_drop_;
  Vectors loads_;
  double volume_ = 0, radius_ = 0, speed_ = 0;
};

}  // namespace pouflow::detail
