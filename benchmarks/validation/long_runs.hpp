#pragma once

#include <cstdio>
#include <iostream>
#include <map>
#include <string>

#include "pouflow/setup/cells.hpp"
#include "support/cases.hpp"

// What a hundred units of strain do to the area, the volume and the step.
namespace pouflow::testing {

struct LongRun {
  Capsule capsule;
  double rate = 1;
  double viscosity = 1;
  int resolution = 24;
};

inline std::map<std::string, LongRun> long_runs() {
  constexpr double plasma = 1.2e-3;
  const Capsule cell = healthy_red_cell(plasma, Vector3::UnitY());
  Capsule reference_cell = reference_case("viscous_red_cell").capsules[0];
  reference_cell.law = Skalak{1, 1e5};
  const Capsule vesicle{
      .shape = Spheroid{0.7, 1.965, Vector3::UnitX()}, .law = Vesicle{}, .bending_modulus = 0.1};
  return {{"vesicle", {vesicle}},
          {"plasma_100", {cell, 100, plasma}},
          {"plasma_500", {cell, 500, plasma}},
          {"viscous_red_cell", {.capsule = reference_cell, .resolution = 36}}};
}

inline void print_long_run(const std::string& name) {
  detail::require(long_runs().contains(name), "there is no long run named ", name);
  const auto [capsule, rate, viscosity, resolution] = long_runs().at(name);
  Simulation simulation(capsule, {Shear{rate}, viscosity},
                        {.resolution = resolution, .estimate_error = false});
  const Measures start = simulation.measures();
  double area = 0;
  double volume = 0;
  double local = 0;
  std::string steps;
  std::int64_t before = 0;
  for (int strain = 1; strain <= 100; ++strain) {
    simulation.advance_to(strain / rate);
    area = worse(area, std::abs(simulation.measures().area / start.area - 1));
    volume = worse(volume, std::abs(simulation.measures().volume / start.volume - 1));
    local = worse(local, worst(simulation.snapshot().area_strain.array()));
    if (strain % 25 != 0) continue;
    const std::int64_t now = simulation.statistics().steps;
    steps += detail::text(steps.empty() ? "" : ", ", now - std::exchange(before, now));
  }
  std::printf("| %s | %d | %.3f | %.0e | %.0e | %.1e | %s |", name.c_str(), resolution,
              start.reduced_volume, area, volume, local, steps.c_str());
  std::cout << std::endl;
}

inline void print_long_runs() {
  std::puts(
      "| | m | reduced volume | area | volume | local area | steps in each quarter |\n"
      "|---|---|---|---|---|---|---|");
  for (const auto& run : long_runs()) print_long_run(run.first);
}

}  // namespace pouflow::testing
