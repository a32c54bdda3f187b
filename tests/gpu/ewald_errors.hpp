#pragma once

#include <array>

#include "../support/clouds.hpp"
#include "devices.hpp"
#include "pouflow/parallel/distributed_ewald.hpp"

// The errors of a device's Ewald sums against the CPU's, which has the same parameters.
namespace pouflow::testing {

struct EwaldCase {
  const char* name;
  double tolerance;
  Precision precision;
  bool has_forces, has_stresslets;
  std::array<double, 3> periods;
  /// In periods along x.
  double slide;

  double bound() const { return precision == Precision::single ? 5e-5 : 1e-11; }
};

/// They have all four orders of splines. A thin cell has fewer nodes across than a stencil.
inline constexpr std::array<EwaldCase, 5> ewald_cases{{
    {"Ewald, forces", 1e-3, Precision::full, true, false, {2, 3, 2.5}, 0},
    {"Ewald, stresslets", 1e-6, Precision::full, false, true, {3e-5, 2e-5, 2e-5}, 0.3},
    {"Ewald, thin along x", 1e-8, Precision::full, true, true, {0.1, 2, 2}, -0.4},
    {"Ewald, thin along z", 1e-4, Precision::full, true, true, {3, 3, 0.1}, 0.1},
    {"Ewald, single", 1e-3, Precision::single, true, true, {2e3, 2e3, 3e3}, 0.45},
}};

/// Two plans take turns: one at the sources, and one at other points. All lie in several cells.
inline double ewald_error(const detail::DeviceBackend& device, const EwaldCase& c, Index count) {
  using namespace detail;
  const Vector3 periods(c.periods.data());
  const Lattice lattice(periods, c.slide * periods.x());
  const auto parameters = EwaldParameters::choose(c.tolerance, lattice, static_cast<double>(count));
  const Vectors sources = random_vectors(count, 1) * periods.asDiagonal();
  const Vectors others = random_vectors(count / 3, 2) * periods.asDiagonal();
  const Communicator alone;
  const auto plan = [&](const Vectors& targets, const Executor& executor) {
    return DistributedEwald(lattice, parameters, sources, targets, alone, c.precision, executor);
  };
  const Executor on_device = device.executor();
  const DistributedEwald at_sources = plan(sources, on_device), at_others = plan(others, on_device);
  double error = 0;
  for (const int seed : {10, 20, 30, 40}) {
    const EwaldStrengths strengths{c.has_forces, c.has_stresslets, random_vectors(count, seed),
                                   random_vectors(count, seed + 1),
                                   periods.y() * random_vectors(count, seed + 2)};
    const bool is_other = seed == 30;
    error = worse(error, relative_error((is_other ? at_others : at_sources)(strengths),
                                        plan(is_other ? others : sources, {})(strengths)));
  }
  return error;
}

}  // namespace pouflow::testing
