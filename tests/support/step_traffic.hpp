#pragma once

#include <vector>

#include "devices.hpp"
#include "pouflow/simulation/simulation.hpp"

namespace pouflow::testing {

/// Capsules with a viscosity ratio, close enough along x to need the near-singular quadrature.
inline std::vector<Capsule> row_of(Index count) {
  std::vector<Capsule> capsules;
  for (Index i = 0; i < count; ++i)
    capsules.push_back(
        {.center = {2.8 * static_cast<double>(i), 2, 0}, .inflation = 0.1, .viscosity_ratio = 3});
  return capsules;
}

struct StepTraffic : detail::Traffic {
  std::int64_t evaluations;
};

/// What one time step asks of a device, once the run has begun.
inline StepTraffic step_traffic(const std::vector<Capsule>& capsules, const Fluid& fluid) {
  const detail::DeviceBackend device = detail::thrust_summation();
  Simulation simulation(capsules, fluid,
                        {.resolution = 6, .tolerance = 1e-3, .estimate_error = false}, device);
  // Equal short steps, so that runs of different sizes take the same evaluations.
  for (const double end : {1e-3, 2e-3, 3e-3}) simulation.advance_to(end);
  const detail::Traffic before = device.traffic();
  const std::int64_t earlier = simulation.statistics().evaluations;
  simulation.step(4e-3);
  return {device.traffic() - before, simulation.statistics().evaluations - earlier};
}

}  // namespace pouflow::testing
