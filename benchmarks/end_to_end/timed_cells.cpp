// Times the evaluations of dense blood between two times, and prints them as JSON. It also compiles
// against the last release of 0.1.
//
//   timed_cells CELLS START END   so many sheared cells in a box; zero gives the blood in a tube
#include <chrono>
#include <iostream>
#include <string>

#include "../micro/memory.hpp"
#include "support/red_cells.hpp"

int main(int argc, char** argv) try {
  using namespace pouflow;
  using namespace pouflow::testing;
  detail::require(argc == 4, "usage: timed_cells CELLS START END");
  const Index count = std::stol(argv[1]);
  const RedCells cells = count > 0 ? sheared_cells(count) : blood_in_tube();
  const std::vector<Capsule> capsules = cells.placed();
  const double megabytes = peak_megabytes([&] {
    Simulation simulation(capsules, cells.fluid, cells.numerics);
    simulation.advance_to(std::stod(argv[2]));
    const Statistics before = simulation.statistics();
    const auto start = std::chrono::steady_clock::now();
    simulation.advance_to(std::stod(argv[3]));
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    const Statistics after = simulation.statistics();
    std::cout << "{\"seconds\": " << took.count()
              << ", \"evaluations\": " << after.evaluations - before.evaluations
              << ", \"iterations\": " << after.iterations - before.iterations
              << ", \"viscosity\": " << simulation.flow_diagnostics().relative_viscosity;
  });
  std::cout << ", \"megabytes\": " << megabytes << "}\n";
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
