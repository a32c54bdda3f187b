#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pouflow/analysis/observation.hpp"
#include "pouflow/solver/solved_layers.hpp"

// The results of a run other than its shapes, in a form in which two runs can be compared.
namespace pouflow::detail {

/// The estimated errors of one capsule, without units.
struct CapsuleError {
  /// The error of its measures and of its velocity.
  double of_motion = 0;
  double of_stresslet = 0, of_pressure_drop = 0;

  double largest() const { return std::max({of_motion, of_stresslet, of_pressure_drop}); }

  /// The error that is compared with the accuracy. The stresslet counts a fifth, and less below an
  /// accuracy of 1e-4: it contains up to four derivatives of the shape, so it errs several times as
  /// much, and a red cell's stays near 1e-3 on every grid. The pressure drop counts a third, since
  /// it converges so fast that its estimate is far too large.
  double weighted(double accuracy) const {
    const double weight = accuracy > 0 ? std::min(0.2, 2000 * accuracy) : 0.2;
    return CapsuleError{of_motion, weight * of_stresslet, of_pressure_drop / 3}.largest();
  }
};

using Errors = std::vector<CapsuleError>;

/// The largest root-mean-square velocity of any surface. It is collective.
inline double largest_speed(const FlowSolution& flow, const Communicator& communicator) {
  double speed = 0;
  for (Index i = 0; i < flow.capsules.local_count(); ++i)
    speed = std::max(speed, flow.report(i).speed);
  return communicator.max(speed);
}

/// The velocities and stresslets of the local capsules, and the pressure drop of all.
class Readings {
 public:
  /// The constructor is collective.
  Readings(const FlowProblem& problem, const CapsuleModels& models, const FlowSolution& flow)
      : viscosity_(problem.viscosity),
        capsules_(static_cast<double>(problem.capsule_count)),
        velocities_(models.size()),
        stresslets_(models.size()),
        pressure_drop_(extra_pressure_drop(problem, models, flow)) {
    for_each_capsule(std::ssize(models), [&](Index i) {
      const SurfaceState& surface = flow.capsules[i];
      velocities_[i] =
          centroid_velocity(surface, surface.discretization->at_targets(flow.velocity(i)));
      stresslets_[i] =
          stresslet(models[i], flow, i, surface.nodes(), surface.from_center(), viscosity_);
    });
  }

  /// The differences between two runs for local capsule i. With its radius a and V = `speed`, the
  /// units are V for the velocity, 4 pi mu a^2 V for the stresslet, and mu V / a per capsule for
  /// the pressure drop. A value that is larger than its unit is compared relatively.
  CapsuleError difference(const Readings& other, Index i, const CapsuleModel& model,
                          double speed) const {
    // A capsule at rest moves only by its errors, so the unit of speed needs a lower bound.
    speed = std::max(speed, 0.02 * model.relaxation_speed);
    LargestDifference motion;
    for (int k = 0; k < 3; ++k) motion.add(velocities_[i][k], other.velocities_[i][k], speed);
    LargestDifference pressure;
    pressure.add(pressure_drop_, other.pressure_drop_,
                 capsules_ * viscosity_ * speed / model.radius);
    double size = 4 * pi * viscosity_ * model.radius * model.radius * speed;
    for (int k = 0; k < 9; ++k) size = std::max(size, std::abs(stresslets_[i](k)));
    LargestDifference stress;
    for (int k = 0; k < 9; ++k) stress.add(stresslets_[i](k), other.stresslets_[i](k), size);
    return {motion.value, stress.value, pressure.value};
  }

 private:
  double viscosity_, capsules_;
  std::vector<Vector3> velocities_;
  std::vector<Matrix3> stresslets_;
  double pressure_drop_;
};

}  // namespace pouflow::detail
