#pragma once

#include <cstdint>

#include "pouflow/surface/measures.hpp"

namespace pouflow {

/// The measured quantities of one capsule at one time.
struct Diagnostics : Measures {
  /// The simulated time.
  double time = 0;
  /// The capsule's number, from 0.
  Index capsule = 0;
  /// The velocity of the centroid.
  Vector3 velocity = Vector3::Zero();
  /// The diameters along x, y and z.
  Vector3 extent = Vector3::Zero();
  /// The stresslet, symmetric and traceless. Its sum over the capsules, divided by the volume of
  /// the suspension, is the particles' part of the bulk stress.
  Matrix3 stresslet = Matrix3::Zero();
  /// The membrane's strain energy, plus its surface tension times its area.
  double elastic_energy = 0;
  /// Helfrich's bending energy: the integral of (kappa / 2) (2 H - c0)^2 over the surface.
  double bending_energy = 0;
  /// The membrane's revolutions about the shape per unit time.
  double tank_treading_frequency = 0;
  /// The least and the largest principal tension on the membrane, without bending stresses.
  double min_tension = 0, max_tension = 0;
  /// The distance to the nearest capsule or wall; infinite if there is neither.
  double gap = 0;
  /// The total time for which the short-range repulsion has acted on this capsule.
  double repulsion_time = 0;
  /// An estimate of the largest error at this time: of the measures, in radii, and of the velocity,
  /// the stresslet and the pressure drop, relative to their scales. Zero if the estimate is off.
  double spatial_error = 0;
  /// The run's error, from space and time together: the largest estimate in any diagnostics yet.
  double estimated_error = 0;
  /// The capsule's resolution at this time.
  int resolution = 0;
};

/// The measured quantities of the flow in `Fluid::domain` at one time.
struct FlowDiagnostics {
  /// The simulated time.
  double time = 0;
  /// The mean speed of a `PressureDriven` flow, with its modulation; zero for any other flow.
  double mean_speed = 0;
  /// The pressure drop along x that the capsules add, per period in a periodic domain. It is zero
  /// in a slit that is not periodic.
  double extra_pressure_drop = 0;

  // The rest needs a periodic domain. A ratio to the ambient flow is zero while that is at rest.

  /// The capsules' volume divided by the periodic cell's. In a duct, this is the tube haematocrit.
  double volume_fraction = 0;
  /// The shear rate of the ambient flow across a periodic box or slit.
  double shear_rate = 0;
  /// The shear stress, or in a duct the pressure drop, divided by that of the fluid alone.
  double relative_viscosity = 0;
  /// `relative_viscosity` times the fluid's viscosity.
  double apparent_viscosity = 0;
  /// S_xy, where S is the capsules' part of the bulk stress.
  double extra_shear_stress = 0;
  /// N1 = S_xx - S_yy and N2 = S_yy - S_zz, where S is the capsules' part of the bulk stress.
  double first_normal_stress_difference = 0, second_normal_stress_difference = 0;
  /// The capsules' fraction of the flow rate through a periodic duct.
  double discharge_haematocrit = 0;
  /// The distance to the nearest capsule, averaged over the walls of a periodic duct.
  double cell_free_layer = 0;
};

/// Fields on one capsule, one row for each point.
struct Snapshot {
  /// The points, their outward unit normals, and the velocity of the membrane.
  Vectors positions, normals, velocity;
  /// The force per area that the membrane exerts on the fluid.
  Vectors force;
  /// The two principal tensions, the smaller first, without bending stresses.
  Field<2> tensions;
  /// The area over the stress-free area, minus 1; (k1 + k2) / 2; and k1 k2.
  Scalars area_strain, mean_curvature, gaussian_curvature;
  /// The area of each node, as a quadrature weight. Empty in a snapshot at given directions.
  Scalars areas;
};

/// Counts of the work that a run has done.
struct Statistics {
  /// The numbers of accepted time steps, of rejected ones, and of steps that stiffness governed.
  std::int64_t steps = 0, rejected_steps = 0, stiff_steps = 0;
  /// The number of velocity evaluations, without those for output and for the error estimate.
  std::int64_t evaluations = 0;
  /// The number of iterations of the linear solver in those evaluations.
  std::int64_t iterations = 0;
  /// How often the run was too coarse and went back to refine. The other counts include that work.
  std::int64_t refinements = 0;
};

}  // namespace pouflow
