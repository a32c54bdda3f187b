// Times the evaluations of dense blood between two times, and prints them as JSON. It also compiles
// against the last release of 0.1.
//
//   timed_cells CELLS START END [PLACES]
//
// So many sheared cells in a box; zero gives the blood in a tube. A dense packing depends on
// rounding, so the first run writes it to the file PLACES, and later ones take it from there.
#include <chrono>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>

#include "../micro/memory.hpp"
#include "support/red_cells.hpp"

namespace {

void share_places(const char* path, std::vector<pouflow::Capsule>& capsules) {
  const bool exists = std::filesystem::exists(path);
  std::fstream file(path, exists ? std::ios::in : std::ios::out);
  file.exceptions(std::ios::failbit);
  file.precision(17);
  for (pouflow::Capsule& capsule : capsules) {
    for (pouflow::Vector3* vector : {&capsule.center, &capsule.rotation}) {
      for (double& value : *vector) {
        if (exists) file >> value;
        if (!exists) file << value << '\n';
      }
    }
  }
}

}  // namespace

int main(int argc, char** argv) try {
  using namespace pouflow;
  using namespace pouflow::testing;
  detail::require(argc == 4 || argc == 5, "usage: timed_cells CELLS START END [PLACES]");
  const Index count = std::stol(argv[1]);
  const RedCells cells = count > 0 ? sheared_cells(count) : blood_in_tube();
  std::vector<Capsule> capsules = cells.placed();
  if (argc == 5) share_places(argv[4], capsules);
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
