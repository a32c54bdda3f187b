#pragma once

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <cmath>

#include "pouflow/simulation/kinematics.hpp"
#include "pouflow/simulation/results.hpp"

// The quantities that people measure, for one capsule.
namespace pouflow::detail {

/// `force` is per solid angle, at the targets.
inline Matrix3 stresslet(const Pose& pose, const Vectors& force, const Vectors& velocity,
                         const Vector3& centroid, double viscosity_excess) {
  const Vectors arms = pose.targets.positions.rowwise() - centroid.transpose();
  const Vectors relative = velocity.rowwise() - drift(pose, velocity).transpose();
  const Matrix3 moment = 2 * viscosity_excess * relative.transpose() *
                             pose.area_weights().asDiagonal() * pose.normals -
                         force.transpose() * pose.targets.weights.asDiagonal() * arms;
  return (moment + moment.transpose()) / 2 - moment.trace() / 3 * Matrix3::Identity();
}

/// The rate at which the membrane turns about the shape's principal axes. Scaled by the moments, an
/// ellipsoid is a sphere, on which tank-treading is a rotation.
inline double tank_treading_frequency(const Pose& pose, const Vectors& velocity,
                                      const Measures& m) {
  const Vectors x = pose.targets.positions.rowwise() - m.centroid.transpose();
  const Vectors u = velocity.rowwise() - drift(pose, velocity).transpose();
  const Scalars outflow =
      u.cwiseProduct(pose.normals).rowwise().sum().cwiseProduct(pose.area_weights());
  const Eigen::SelfAdjointEigenSolver<Matrix3> solver(m.moments);
  const Matrix3& axes = solver.eigenvectors();
  const Vector3& moments = solver.eigenvalues();
  const Matrix3 change = axes.transpose() * x.transpose() * outflow.asDiagonal() * x * axes;
  // Between two equal moments the axes are arbitrary, and are taken to be at rest.
  Matrix3 spin = Matrix3::Zero();
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      const double split = moments[j] - moments[i];
      spin(i, j) = change(i, j) * split / (split * split + std::pow(1e-4 * moments[2], 2));
    }
  }
  const Matrix3 scale = moments.cwiseSqrt().cwiseInverse().asDiagonal();
  Matrix3 inertia = Matrix3::Zero();
  Vector3 momentum = Vector3::Zero();
  for (Index i = 0; i < x.rows(); ++i) {
    const Vector3 place = axes.transpose() * at(x, i);
    const Vector3 p = scale * place;
    const Vector3 v = scale * (axes.transpose() * at(u, i) - spin * place);
    inertia +=
        pose.targets.weights[i] * (p.squaredNorm() * Matrix3::Identity() - p * p.transpose());
    momentum += pose.targets.weights[i] * cross(p, v);
  }
  return (inertia.inverse() * momentum).norm() / (2 * pi);
}

inline Diagnostics observe(const Context& context, const Body& body, const Motion& motion,
                           Index i) {
  const Pose& pose = motion.crowd[i];
  const double viscosity = context.setup.fluid.viscosity;
  Diagnostics result;
  static_cast<Measures&>(result) = measure(pose.grid->fine_samples(pose.state));
  result.capsule = body.number();
  const Vectors velocity = pose.grid->at_targets(motion.velocities[i]);
  result.velocity = drift(pose, velocity);
  for (int k = 0; k < 3; ++k) {
    result.extent[k] =
        -lowest_along(pose, Vector3::Unit(k)) - lowest_along(pose, -Vector3::Unit(k));
  }
  result.stresslet =
      stresslet(pose, pose.grid->nodes_to_targets(motion.force(i, viscosity)), velocity,
                result.centroid, viscosity * (body.capsule().viscosity_ratio - 1));
  result.tank_treading_frequency = tank_treading_frequency(pose, velocity, result);
  const MembraneState membrane = body.mechanics().state(pose.nodes);
  result.elastic_energy = membrane.elastic_energy;
  result.bending_energy = membrane.bending_energy;
  result.min_tension = membrane.tensions.col(0).minCoeff();
  result.max_tension = membrane.tensions.col(1).maxCoeff();
  return result;
}

/// At the nodes, or else at the given directions.
inline Snapshot snapshot_of(const Context& context, const Body& body, const Motion& motion, Index i,
                            const Vectors* directions) {
  const Pose& pose = motion.crowd[i];
  const Discretization& grid = *pose.grid;
  const Tensors curvature = pose.nodes.curvature();
  const Scalars areas = pose.nodes.areas();
  MembraneState membrane = body.mechanics().state(pose.nodes);
  Snapshot s{pose.nodes.positions,
             pose.nodes.normals(),
             grid.at_nodes(motion.velocities[i]),
             areas.cwiseInverse().asDiagonal() * motion.force(i, context.setup.fluid.viscosity),
             std::move(membrane.tensions),
             std::move(membrane.area_strain),
             traces(curvature) / 2,
             tangential_determinants(curvature),
             areas.cwiseProduct(grid.cover().weights())};
  if (directions == nullptr) return s;
  const Transfer to = grid.transfer_to(*directions);
  return {grid.at_directions(pose.state, *directions),
          to(s.normals).rowwise().normalized(),
          to(s.velocity),
          to(s.force),
          to(s.tensions),
          to(s.area_strain),
          to(s.mean_curvature),
          to(s.gaussian_curvature),
          {}};
}

/// The largest difference of two sets of measures, in units of the radius and relative where
/// a value is above one. The centroid counts from where it started.
inline double difference(const Measures& a, const Measures& b, const Body& body) {
  const auto scaled = [&](const Measures& m) {
    const double r = body.radius();
    Eigen::Array<double, 16, 1> values;
    values << m.area / (r * r), m.volume / std::pow(r, 3), m.reduced_volume, m.taylor_deformation,
        (m.centroid - body.capsule().center).array() / r,
        m.moments.reshaped().array() / std::pow(r, 5);
    return values;
  };
  return ((scaled(a) - scaled(b)).abs() / scaled(a).abs().max(1)).maxCoeff<Eigen::PropagateNaN>();
}

}  // namespace pouflow::detail
