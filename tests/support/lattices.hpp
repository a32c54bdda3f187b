#pragma once

#include <cmath>
#include <map>
#include <vector>

#include "ducts.hpp"

// Periodic cases, for the tests and the benchmarks.

namespace pouflow::testing {

inline Periodic cube(double side) { return {Vector3::Constant(side)}; }

/// Against the reference `lattice_shear`, with its stresslet.
inline double lattice_shear_error(const Numerics& numerics) {
  Simulation simulation({.law = Skalak{3, 1}}, {.flow = Shear{1}, .domain = cube(3.2)}, numerics);
  double error = 0;
  for (const auto& row : reference("lattice_shear")) {
    error = worse(error, run_error(simulation, {row}));
    error = worse(error, std::abs(simulation.diagnostics()[0].stresslet(0, 1) / row[13] - 1));
  }
  return error;
}

/// Rigid spheres in a simple cubic lattice (Zick and Homsy, 1982; Nunan and Keller, 1984).
inline std::vector<Comparison> rigid_lattice_table(const Numerics& numerics) {
  const Capsule sphere{.viscosity_ratio = INFINITY, .density_difference = 1};
  const auto box = [](double fraction) { return cube(std::cbrt(4 * detail::pi / 3 / fraction)); };
  std::vector<Comparison> table;
  for (const auto& [fraction, drag] : std::map<double, double>{
           {0.027, 2.00775}, {0.064, 2.81020}, {0.125, 4.29159}, {0.216, 7.442}}) {
    // Alone it would settle at a speed of one.
    const Vector3 way(0.6, 0, 0.8);
    Simulation settling(sphere, {.gravity = 4.5 * way, .domain = box(fraction)}, numerics);
    table.push_back({detail::text("lattice of ", fraction, ": drag"), drag,
                     1 / settling.diagnostics()[0].velocity.dot(way)});
  }
  for (const auto& [fraction, viscosity] :
       std::map<double, double>{{0.027, 1.066333}, {0.064, 1.155148}, {0.125, 1.30230}}) {
    Simulation sheared(sphere, {.flow = Shear{1}, .domain = box(fraction)}, numerics);
    table.push_back({detail::text("lattice of ", fraction, ": relative viscosity"), viscosity,
                     sheared.flow_diagnostics().relative_viscosity});
  }
  return table;
}

}  // namespace pouflow::testing
