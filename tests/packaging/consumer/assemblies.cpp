// Runs `ellipsoid_shear` twice from outside the library: as a Simulation of parts that it does not
// have, and as a solver without Simulation. Usage: assemblies REFERENCE.csv
#include <algorithm>
#include <fstream>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "own_parts.hpp"

namespace own {

using namespace pouflow;
using Rows = std::vector<std::vector<double>>;

const Ellipsoid ellipsoid{0.9, 1, 1};
const Skalak skalak{.shear_modulus = 1, .c = 10};

void check(bool condition, const std::string& claim) {
  if (!condition) throw std::runtime_error("it is not so that " + claim);
}

Rows read_rows(const std::string& path) {
  std::ifstream in(path);
  Rows rows;
  for (std::string line; std::getline(in, line);) {
    std::istringstream cells(line);
    std::vector<double> row;
    for (double value = 0; cells >> value; cells.ignore()) row.push_back(value);
    if (!row.empty()) rows.push_back(row);
  }
  check(rows.size() == 3, "the reference has three times");
  return rows;
}

/// Over all columns but the time and the inclination, and relative where a value is above one.
void compare(const std::string& name, const Measures& m, const std::vector<double>& row,
             double bound) {
  const std::vector values{row[0],
                           m.area,
                           m.volume,
                           m.centroid.x(),
                           m.centroid.y(),
                           m.centroid.z(),
                           m.taylor_deformation,
                           row[7],
                           m.reduced_volume,
                           m.moments(0, 0),
                           m.moments(1, 1),
                           m.moments(2, 2),
                           m.moments(0, 1)};
  double largest = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const double error = std::abs(values[k] - row[k]) / std::max(1.0, std::abs(row[k]));
    check(error < bound, name + " meets the reference, with an error of " + std::to_string(error));
    largest = std::max(largest, error);
  }
  std::cout << name << " at time " << row[0] << ": error " << largest << '\n';
}

void simulation_of_own_parts(const Rows& rows) {
  const Counting backend;
  const auto parts = method(24, backend);
  Simulation simulation({.shape = ellipsoid, .law = skalak}, {.flow = Shear{1}}, parts);
  check(*backend.sums == 0, "a constructor does not solve");
  for (const auto& row : rows) {
    simulation.advance_to(row[0]);
    compare("own parts", simulation.measures(), row, 1e-3);
  }

  const Statistics counts = simulation.statistics();
  check(*backend.sums == counts.evaluations, "the backend did the sum of every evaluation");
  // Two to start; then four stages for each attempt, and the next step's first if it is accepted.
  check(counts.evaluations == 2 + 5 * counts.steps + 4 * counts.rejected_steps,
        "the steps had Merson's five stages");

  const Snapshot now = simulation.snapshot();
  const Vectors rest = parts.atlas.sample(ellipsoid);
  check(now.positions.rows() == 4 * 23 * 23, "the nodes are those of four charts");
  const auto force_gap = [&](const auto& differences) {
    const Membrane membrane(skalak, Surface(differences, rest));
    return (membrane.force(Surface(differences, now.positions)) - now.force).norm() /
           now.force.norm();
  };
  check(force_gap(OversetFD<6>(parts.atlas)) < 1e-9, "the force is of order 6, on these charts");
  check(force_gap(OversetFD<8>(parts.atlas)) > 1e-5, "another order would show");
}

void solver_without_simulation(const Rows& rows) {
  const Atlas<Hemispheres> atlas(24);
  const OversetFD<8> differences(atlas);
  const RegularizedStokeslet<Cpu> layers(atlas);
  const Vectors rest = atlas.sample(ellipsoid);
  const Membrane membrane(skalak, Surface(differences, rest));
  const Flow flow = Shear{1};
  Integrator<Fehlberg45> integrator(
      [&](double t, const Vectors& x) -> Vectors {
        const Surface surface(differences, x);
        return flow(x, t) + layers.single_layer(surface, membrane.force(surface));
      },
      rest);
  for (const auto& row : rows) {
    integrator.advance_to(row[0]);
    compare("own solver", Surface(differences, integrator.points()).measures(), row, 1e-4);
  }
}

}  // namespace own

int main(int argc, char** argv) try {
  const own::Rows rows = own::read_rows(argc > 1 ? argv[1] : "");
  own::simulation_of_own_parts(rows);
  own::solver_without_simulation(rows);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
