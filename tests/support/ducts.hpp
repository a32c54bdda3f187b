#pragma once

#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "cases.hpp"
#include "pouflow/setup/cells.hpp"

// Cases between walls, for the tests and the benchmarks.
namespace pouflow::testing {

inline Vessel gaussian_constriction() {
  Vessel vessel;
  for (int i = -22; i <= 22; ++i)
    vessel.profile.push_back({0.2 * i, 2 * (1 - 0.375 * std::exp(-std::pow(0.2 * i / 1.2, 2)))});
  return vessel;
}

inline const std::map<std::string, Case>& duct_reference_cases() {
  const auto capsule = [](double modulus) {
    return Capsule{.law = Skalak{modulus, 1}, .bending_modulus = modulus / 100};
  };
  const auto driven = [](const Confinement& domain) {
    return Fluid{.flow = PressureDriven{1}, .domain = domain};
  };
  Capsule viscous = capsule(4);
  viscous.viscosity_ratio = 5;
  Capsule upstream = capsule(8);
  upstream.center = {-3.5, 0, 0};
  static const std::map<std::string, Case> cases{
      {"tube", {{capsule(6)}, driven(Tube{1.4})}},
      {"tube_viscous_interior", {{viscous}, driven(Tube{1.6})}},
      {"square_channel", {{capsule(5)}, driven(Channel{1.5, 1.5})}},
      {"constriction", {{upstream}, driven(gaussian_constriction())}},
      {"slit_shear",
       {{{.center = {0, 0.25, 0}, .law = Skalak{2, 1}}}, {.flow = Shear{1}, .domain = Slit{1.7}}}}};
  return cases;
}

/// Against a row of a reference file, with its extra pressure drop if it has one.
inline double duct_row_error(Simulation<>& simulation, const std::vector<double>& row) {
  const double error = run_error(simulation, {row});
  if (row.size() < 15) return error;
  const double drop = simulation.flow_diagnostics().extra_pressure_drop;
  return worse(error, std::abs(drop - row[13]) / std::max(1.0, row[13]));
}

/// Of the exact values for a rigid sphere on the axis: each by name, with what pouflow gives.
struct Comparison {
  std::string name;
  double exact, computed;
};

inline std::vector<Comparison> rigid_sphere_table(const Numerics& numerics) {
  const Capsule sphere{.viscosity_ratio = INFINITY, .density_difference = 1};
  // Without walls it would settle at a speed of one.
  const auto drag = [&](const Confinement& domain, const Vector3& way) {
    Simulation simulation(sphere, {.gravity = 4.5 * way, .domain = domain}, numerics);
    return 1 / simulation.diagnostics()[0].velocity.dot(way);
  };
  std::vector<Comparison> table;
  for (const auto& [ratio, exact] : std::map<double, std::array<double, 3>>{
           {0.5, {5.94737, 1.67985, 0.521839}}, {0.7, {24.676, 1.41628, 3.28577}}}) {
    const Tube tube{1 / ratio};
    Simulation free(sphere, {.flow = PressureDriven{1}, .domain = tube}, numerics);
    const std::string name = detail::text("tube, a/R = ", ratio, ": ");
    table.push_back({name + "drag", exact[0], drag(tube, {1, 0, 0})});
    table.push_back({name + "free speed", exact[1], free.diagnostics()[0].velocity.x()});
    table.push_back({name + "extra pressure drop", exact[2],
                     free.flow_diagnostics().extra_pressure_drop * tube.radius});
  }
  Simulation free(sphere, {.flow = PressureDriven{2.0 / 3}, .domain = Slit{2}}, numerics);
  table.push_back({"slit: drag along", 1.8458, drag(Slit{2}, {0.6, 0, 0.8})});
  table.push_back({"slit: drag across", 2.7892, drag(Slit{2}, {0, 1, 0})});
  table.push_back({"slit: free speed", 0.91282, free.diagnostics()[0].velocity.x()});
  return table;
}

/// The largest error of a rigid spheroid's axis over half a period of Jeffery's (1922) orbit.
inline double jeffery_error(const Numerics& numerics) {
  constexpr double ratio = 2;
  const Vector3 start = Vector3(0, 2, 1).normalized();
  Simulation simulation({.shape = Spheroid{1, ratio, start}, .viscosity_ratio = INFINITY},
                        {Shear{1}}, numerics);
  const Measures first = simulation.measures();
  const double across = first.moments(0, 0);
  double error = 0;
  for (int k = 1; k <= 6; ++k) {
    const double phase = k * detail::pi / 6;
    simulation.advance_to(phase * (ratio + 1 / ratio));
    const Vector3 axis =
        Vector3(ratio * start.y() * std::sin(phase), start.y() * std::cos(phase), start.z())
            .normalized();
    const Matrix3 projector =
        (simulation.measures().moments / across - Matrix3::Identity()) / (ratio * ratio - 1);
    error = worse(error, (projector - axis * axis.transpose()).cwiseAbs().maxCoeff());
  }
  return error;
}

/// Capsules on the axis of a tube of 1.4 radii, three radii apart.
inline Case train_in_tube(int count) {
  Case train = duct_reference_cases().at("tube");
  train.capsules.resize(count, train.capsules[0]);
  for (int i = 0; i < count; ++i) train.capsules[i].center = {3.0 * i, 0, 0};
  return train;
}

}  // namespace pouflow::testing
