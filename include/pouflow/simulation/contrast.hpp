#pragma once

#include <algorithm>
#include <utility>

#include "pouflow/simulation/gmres.hpp"
#include "pouflow/simulation/pose.hpp"

namespace pouflow::detail {

/// One capsule's block of the equation for a viscosity ratio lambda, on velocities that are held
/// like states: u - (1 - lambda) D[u - u(x)] = b.
class Contrast {
 public:
  Contrast(const Pose& pose, double ratio, bool deflate)
      : pose_(&pose), ratio_(ratio), deflate_(deflate) {
    if (ratio == 1) return;
    const Discretization& grid = *pose.grid;
    const Vectors centered = grid.shifted(pose.state, -pose.center);
    rigid_.resize(centered.size(), 6);
    for (Index k = 0; k < 3; ++k) {
      rigid_.col(k) = flat(grid.shifted(0 * centered, Vector3::Unit(k))).normalized();
      Vectors turned(centered.rows(), 3);
      for (Index i = 0; i < turned.rows(); ++i)
        turned.row(i) = cross(Vector3::Unit(k), at(centered, i));
      Eigen::VectorXd mode = flat(turned);
      for (Index j = 3; j < 3 + k; ++j) mode -= rigid_.col(j).dot(mode) * rigid_.col(j);
      rigid_.col(3 + k) = mode.normalized();
    }
    points_ = grid.sources().values(pose.nodes.positions);
    normals_ = grid.sources().weighted(pose.nodes.area_normals());
  }

  /// The part of u that is a rigid motion. The equation leaves that part as it is.
  Vectors rigid_part(const Vectors& u) const {
    if (ratio_ == 1) return 0 * u;
    return unflatten(rigid_ * (rigid_.transpose() * flat(u)));
  }

  Layer layer(const Vectors& u) const {
    if (ratio_ == 1) return {};
    const Vectors density = deforming(u);
    return {pose_->grid->at_nodes(density), pose_->grid->at_targets(density)};
  }

  /// What the left side takes off u, at the targets.
  Vectors own_flow(const Layer& layer, const Summation& sum, Precision precision) const {
    if (ratio_ == 1) return Vectors::Zero(pose_->targets.size(), 3);
    const Vectors density = pose_->grid->sources().values(layer.at_nodes);
    return deflated(layer.at_targets, pose_->own_flow({points_, density, &normals_},
                                                      &layer.at_targets, sum, precision));
  }

  /// Solves the block by GMRES on the coarse rule, which costs a tenth of the true one.
  Vectors rough_solution(const Vectors& side, double tolerance, const Summation& sum) const {
    if (ratio_ == 1) return side;
    const Discretization& grid = *pose_->grid;
    const Vectors normals = pose_->area_weights().asDiagonal() * pose_->normals;
    const Scalars widths = 0.4 * grid.target_spacing() * pose_->stretches;
    // Rigid motions have the eigenvalue one, and the rest lie about (1 + lambda) / 2.
    const auto precondition = [&](const Eigen::VectorXd& x) -> Vectors {
      const Vectors v = unflatten(x);
      return deflate_ ? Vectors((2 * v + (ratio_ - 1) * rigid_part(v)) / (1 + ratio_)) : v;
    };
    const LinearMap map = [&](const Eigen::VectorXd& x) -> Eigen::VectorXd {
      const Vectors u = precondition(x);
      const Vectors density = grid.at_targets(deforming(u));
      const Vectors& points = pose_->targets.positions;
      return flat(u - grid.from_targets(deflated(density, sum({{points, density, &normals},
                                                               points,
                                                               &widths,
                                                               &density,
                                                               nullptr,
                                                               Smoothing::ninth_order,
                                                               Precision::single}))));
    };
    return precondition(gmres(map, flat(side), tolerance, 25));
  }

 private:
  // Rigid motions make no flow outside, and would only add error.
  Vectors deforming(const Vectors& u) const {
    return (1 - ratio_) / (8 * pi) * (u - rigid_part(u));
  }

  // The volume mode has the eigenvalue lambda. The solution has no flux, so this term moves that
  // eigenvalue to (1 + lambda) / 2 and changes nothing else.
  Vectors deflated(const Vectors& density, Vectors flow) const {
    if (deflate_)
      flow -= 4 * pi * pose_->flux(density) / pose_->area_weights().sum() * pose_->normals;
    return flow;
  }

  const Pose* pose_;
  double ratio_;
  bool deflate_;
  Eigen::MatrixXd rigid_;     // orthonormal columns
  Vectors points_, normals_;  // of the sources
};

}  // namespace pouflow::detail
