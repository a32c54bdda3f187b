// Short runs through every parallel loop, for ThreadSanitizer. With an argument it makes a race on
// purpose, which shows that the sanitizer can see one.
#include <iostream>

#include "pouflow/setup/placement.hpp"
#include "pouflow/simulation/simulation.hpp"

int main(int argc, char** /*argv*/) try {
  using namespace pouflow;
  if (argc > 1) {
    volatile Index shared = 0;
    for (int round = 0; round < 100; ++round)
      detail::parallel_tasks(100'000, [&](Index i) { shared = i; });
    return 0;
  }
  const Fluid fluid{.flow = Shear{1}, .wall = 0};
  // Few capsules share out each loop, and many are shared out whole.
  for (const int count : {1, 8}) {
    std::vector<Capsule> row(count, {.bending_modulus = 0.01});
    for (int i = 0; i < count; ++i) row[i].center = {2.05 * i, 1.2, 0};
    row[0].viscosity_ratio = 2;
    Simulation simulation(row, fluid, {.resolution = count == 1 ? 10 : 6, .estimate_error = false});
    simulation.step(1e-4);
    std::cout << simulation.diagnostics()[0].gap << ' '
              << simulation.velocity_at(Vectors{{0, 0.19, 0}, {0, 1, 0}}).norm() << '\n';
  }
  const Periodic box{{4, 4, 4}};
  Simulation periodic(scatter({.viscosity_ratio = 2}, {.count = 3, .domain = box}),
                      {.flow = Shear{1}, .domain = box},
                      {.resolution = 6, .tolerance = 1e-3, .estimate_error = false});
  std::cout << periodic.flow_diagnostics().relative_viscosity << '\n';
  // Sums that share rows, with enough terms for several threads.
  const detail::PlannedSums sums(4, {.targets = Vectors::Ones(6000, 3)});
  Vectors flow = Vectors::Zero(6000, 3);
  const detail::Layer layer;
  detail::add_sums(
      sums, {&layer}, [&](auto) { return std::vector(4, sums[0].targets); }, flow);
  const Vectors points = Vectors::Random(6000, 3);
  std::cout << Fmm{1e-2}({{points, points}, points}).norm() << ' '
            << SingleLevel{1e-2}({{points, points}, points}).norm() << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
