#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pouflow/analysis/results.hpp"
#include "pouflow/solver/flow_solution.hpp"

// After support/eigen.hpp.
#include <Eigen/Eigenvalues>

// The diagnostics and the surface fields of one capsule.
namespace pouflow::detail {

/// The eigenvalues of a symmetric matrix, and its eigenvectors as the columns of `axes`.
struct PrincipalAxes {
  Vector3 values;
  Matrix3 axes;

  explicit PrincipalAxes(const Matrix3& matrix) {
    const Eigen::SelfAdjointEigenSolver<Matrix3> solver(matrix);
    values = solver.eigenvalues();
    axes = solver.eigenvectors();
  }

  /// A vector's components along the axes.
  Vector3 coordinates(const Vector3& v) const { return transposed(axes) * v; }
};

/// The rate at which each target sweeps out volume.
inline Scalars outflows(const SampledSurface& surface, const Vectors& at_targets) {
  return products(row_dots(at_targets, surface.normals), surface.area_weights());
}

inline Vector3 centroid_velocity(const SurfaceState& surface, const Vectors& at_targets) {
  return SurfaceView::of(surface).centroid_velocity(ThreadTeam(nullptr, 0), at_targets.data());
}

/// The stresslet (Batchelor, 1970) of local capsule i. `arms` go from its centroid to its targets.
inline Matrix3 stresslet(const CapsuleModel& model, const FlowSolution& flow, Index i,
                         const Geometry& nodes, const Vectors& arms, double viscosity) {
  const SurfaceState& surface = flow.capsules[i];
  const Discretization& discretization = *surface.discretization;
  const Vectors force =
      discretization.at_targets(discretization.from_nodes(flow.force(i, model, nodes)));
  Matrix3 moment = -weighted_outer_sum(surface.targets.weights, force, arms);
  // The density of the double layer is (1 - lambda) u / (8 pi).
  const Vectors density = surface.layer_of(flow.double_layer(i)).at_targets;
  if (density.rows() > 0) {
    moment -=
        16 * pi * viscosity * weighted_outer_sum(surface.area_weights(), density, surface.normals);
  }
  return (moment + transposed(moment)) / 2 -
         isotropic((moment(0, 0) + moment(1, 1) + moment(2, 2)) / 3);
}

/// The rate at which the membrane turns about the shape's principal axes. Scaled by the moments, an
/// ellipsoid is a sphere, on which tank-treading is a rotation. The `arms` and the `velocity` are
/// at the targets, relative to the centroid.
inline double tank_treading_frequency(const SampledSurface& surface, const Vectors& arms,
                                      const Vectors& velocity, const Matrix3& moments) {
  const PrincipalAxes principal(moments);
  const Vector3& sizes = principal.values;
  Vectors x(arms.rows(), 3);
  for (Index i = 0; i < x.rows(); ++i) set_row(x, i, principal.coordinates(at(arms, i)));
  // The spin of the axes, from the rate of change of the moments. Between two equal moments the
  // axes are arbitrary, and are taken to be at rest.
  Matrix3 spin = weighted_outer_sum(outflows(surface, velocity), x, x);
  const double least_split = 1e-4 * largest_component(sizes);
  for (int k = 0; k < 9; ++k) {
    const double split = sizes[k % 3] - sizes[k / 3];
    spin(k / 3, k % 3) *= split / (split * split + least_split * least_split);
  }
  const auto on_sphere = [&](const Vector3& v) {
    return Vector3(v[0] / std::sqrt(sizes[0]), v[1] / std::sqrt(sizes[1]),
                   v[2] / std::sqrt(sizes[2]));
  };
  Vectors places(x.rows(), 3);
  Vectors momenta(x.rows(), 3);
  for (Index i = 0; i < x.rows(); ++i) {
    const Vector3 carried = spin * at(x, i);
    set_row(places, i, on_sphere(at(x, i)));
    set_row(momenta, i,
            cross(at(places, i), on_sphere(principal.coordinates(at(velocity, i)) - carried)));
  }
  // The angular velocity that fits best is the angular momentum over the inertia.
  const PrincipalAxes spread(weighted_outer_sum(surface.targets.weights, places, places));
  Vector3 turning = spread.coordinates(weighted_sum(surface.targets.weights, momenta));
  for (int k = 0; k < 3; ++k) turning[k] /= spread.values[(k + 1) % 3] + spread.values[(k + 2) % 3];
  return turning.norm() / (2 * pi);
}

/// The diagnostics of local capsule i. The caller fills in the time, the gap and the errors.
inline Diagnostics observe(const CapsuleModel& model, const FlowSolution& flow, Index i,
                           double viscosity) {
  const SurfaceState& surface = flow.capsules[i];
  const Discretization& discretization = *surface.discretization;
  const Geometry nodes = surface.nodes();
  Diagnostics result;
  static_cast<Measures&>(result) = measure(discretization.fine_samples(surface.state));
  result.capsule = model.number;
  result.resolution = discretization.resolution();
  const Vectors velocity = discretization.at_targets(flow.velocity(i));
  result.velocity = centroid_velocity(surface, velocity);
  for (int k = 0; k < 3; ++k) {
    const Vector3 axis = axis_vector(k);
    result.extent[k] = -lowest_along(surface, axis) - lowest_along(surface, -axis);
  }
  const Vectors arms = translated(surface.targets.positions, -result.centroid);
  const Vectors relative = translated(velocity, -result.velocity);
  result.stresslet = stresslet(model, flow, i, nodes, arms, viscosity);
  result.tank_treading_frequency = tank_treading_frequency(surface, arms, relative, result.moments);
  const MembraneState membrane = model.membrane->state(nodes, flow.tension(i));
  result.elastic_energy = membrane.elastic_energy;
  result.bending_energy = membrane.bending_energy;
  result.min_tension = membrane.least_tension();
  result.max_tension = membrane.largest_tension();
  return result;
}

/// The fields on local capsule i: at the given directions, or at the nodes if there are none.
inline Snapshot snapshot_of(const CapsuleModel& model, const FlowSolution& flow, Index i,
                            const Vectors* directions) {
  const SurfaceState& surface = flow.capsules[i];
  const Discretization& discretization = *surface.discretization;
  const Geometry nodes = surface.nodes();
  const Tensors curvature = nodes.curvature();
  MembraneState membrane = model.membrane->state(nodes, flow.tension(i));
  Snapshot s{nodes.positions,
             nodes.normals(),
             discretization.at_nodes(flow.velocity(i)),
             nodes.per_area(flow.force(i, model, nodes)),
             std::move(membrane.tensions),
             std::move(membrane.area_strain),
             mean_curvatures(curvature),
             tangential_determinants(curvature),
             nodes.area_weights()};
  if (directions == nullptr) return s;
  const Transfer to = discretization.transfer_to(*directions);
  return {discretization.at_directions(surface.state, *directions),
          unit_rows(to(s.normals)),
          to(s.velocity),
          to(s.force),
          to(s.tensions),
          to(s.area_strain),
          to(s.mean_curvature),
          to(s.gaussian_curvature),
          {}};
}

/// The largest |x - y| / max(unit, |x|) over several pairs. It is NaN if any term is.
struct LargestDifference {
  double value = 0;

  void add(double x, double y, double unit) {
    const double part = x == y ? 0 : std::abs(x - y) / std::max(unit, std::abs(x));
    if (!(part <= value) && !std::isnan(value)) value = part;
  }
};

/// The largest difference of two sets of measures, in radii. Centroids are measured from `start`.
inline double difference(const Measures& a, const Measures& b, double radius,
                         const Vector3& start) {
  LargestDifference largest;
  const auto compare = [&](double x, double y, int dimension) {
    largest.add(x, y, std::pow(radius, dimension));
  };
  compare(a.area, b.area, 2);
  compare(a.volume, b.volume, 3);
  compare(a.reduced_volume, b.reduced_volume, 0);
  compare(a.taylor_deformation, b.taylor_deformation, 0);
  for (int k = 0; k < 3; ++k) compare(a.centroid[k] - start[k], b.centroid[k] - start[k], 1);
  for (int k = 0; k < 9; ++k) compare(a.moments(k), b.moments(k), 5);
  return largest.value;
}

}  // namespace pouflow::detail
