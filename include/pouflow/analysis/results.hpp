#pragma once

#include <cstdint>

#include "pouflow/surface/measures.hpp"

namespace pouflow {

/// One capsule at one time.
struct Diagnostics : Measures {
  double time = 0;
  Index capsule = 0;
  /// Of the centroid.
  Vector3 velocity = Vector3::Zero();
  /// The diameters along x, y and z.
  Vector3 extent = Vector3::Zero();
  /// Symmetric and traceless. Summed over capsules and divided by the volume of the suspension, it
  /// is their part of the bulk stress.
  Matrix3 stresslet = Matrix3::Zero();
  /// With the energy of the surface tension.
  double elastic_energy = 0;
  double bending_energy = 0;
  /// Turns of the membrane about the shape in a unit of time.
  double tank_treading_frequency = 0;
  /// Principal tensions, without bending.
  double min_tension = 0, max_tension = 0;
  /// To the nearest capsule or wall; infinite if there is neither.
  double gap = 0;
  /// For how long the repulsion has acted on it.
  double repulsion_time = 0;
  /// Estimates the largest error now of the measures, in radii, and of the velocity, the stresslet
  /// and the pressure drop, relative to their scales; zero if turned off.
  double spatial_error = 0;
  /// The largest that it has been in any diagnostics so far: the error of the run, in space and
  /// time.
  double estimated_error = 0;
  int resolution = 0;
};

/// The flow in `Fluid::domain`, at one time.
struct FlowDiagnostics {
  double time = 0;
  /// That of a `PressureDriven` flow, with its modulation; zero for any other.
  double mean_speed = 0;
  /// What all capsules add to the drop of pressure along x, over one period if there is one. It is
  /// zero in a slit without one.
  double extra_pressure_drop = 0;

  // The rest is of periodic domains. A ratio to a flow is zero while that flow is at rest.

  /// In a duct, this is the tube haematocrit.
  double volume_fraction = 0;
  /// Of the ambient flow, across a box or a slit.
  double shear_rate = 0;
  /// Over that of the fluid alone: the shear stress, or in a duct the drop of pressure.
  double relative_viscosity = 0;
  /// That times the fluid's viscosity.
  double apparent_viscosity = 0;
  /// The capsules' part of the bulk stress S: S_xy, S_xx - S_yy and S_yy - S_zz.
  double extra_shear_stress = 0;
  double first_normal_stress_difference = 0, second_normal_stress_difference = 0;
  /// The capsules' share of the flow rate.
  double discharge_haematocrit = 0;
  /// The mean over the walls of the distance to the nearest capsule.
  double cell_free_layer = 0;
};

/// Fields on one capsule, one row for each point.
struct Snapshot {
  Vectors positions, normals, velocity;
  /// On the fluid, per area.
  Vectors force;
  /// Principal tensions, the smaller first, without bending.
  Field<2> tensions;
  Scalars area_strain, mean_curvature, gaussian_curvature;
  /// Quadrature weights; only at the nodes.
  Scalars areas;
};

struct Statistics {
  std::int64_t steps = 0, rejected_steps = 0, stiff_steps = 0;
  /// Of the velocity, without those for output and for the error estimate.
  std::int64_t evaluations = 0;
  /// Of the linear solves in those evaluations.
  std::int64_t iterations = 0;
  /// How often the run has found itself too coarse, and gone back. The counts include that work.
  std::int64_t refinements = 0;
};

}  // namespace pouflow
