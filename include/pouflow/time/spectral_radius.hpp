#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pouflow/time/stepper.hpp"

namespace pouflow::detail {

/// A fixed pseudo-random vector, which has a component along every mode.
inline Eigen::VectorXd start_vector_of_size(Index size) {
  Eigen::VectorXd result(size);
  for (Index i = 0; i < size; ++i) result[i] = std::sin(std::pow(i + 1.0, 2));
  return result;
}

/// Measures the Jacobian's spectral radius by a power iteration on finite differences, from the
/// mode found last time. It stops once the radius changes by less than `fraction` of itself; the
/// first is compared with `expected`. If nonlinearity makes two values alternate, the larger wins.
inline void measure_spectral_radius(const OdeSystem& system, const State& y, StepperState& state,
                                    double fraction, double expected = 0) {
  const double size = system.perturbation_size;
  State& mode = state.stiff_mode;
  if (mode.size() != y.size()) mode = y.zeros();
  if (!(system.norm(mode) > 0))
    mode = system.start_vector ? system.start_vector()
                               : State(start_vector_of_size(y.size()), y.executor());
  double radius = expected;
  double last_but_one = 0;
  for (int iteration = 0; iteration < 20; ++iteration) {
    const State perturbed = plus_scaled(y, size / system.norm(mode), mode);
    const State image = plus_scaled(system.rhs(state.time, perturbed), -1, state.rhs);
    const double before = std::exchange(radius, system.norm(image) / size);
    if (!(radius > 0 && std::isfinite(radius))) {
      radius = before;
      break;
    }
    mode = image;
    if (std::abs(radius - before) < fraction * radius) break;
    if (std::abs(radius - std::exchange(last_but_one, before)) < fraction * radius) {
      radius = std::max(radius, before);
      break;
    }
  }
  state.spectral_radius = radius;
  state.radius_age = 0;
}

}  // namespace pouflow::detail
