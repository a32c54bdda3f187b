#pragma once

#include <cmath>
#include <vector>

#include "pouflow/capsule.hpp"

// The examples of dense blood, for the GPU check and the benchmarks.
namespace pouflow::testing {

struct RedCells {
  static constexpr double plasma = 1.2e-3;

  Capsule cell;
  Placement placement;
  Fluid fluid;
  Numerics numerics;

  std::vector<Capsule> placed() const { return scatter(cell, placement); }
};

/// The example sheared_suspension, with any number of cells at its volume fraction of 40 %.
inline RedCells sheared_cells(Index count) {
  const Periodic box{Vector3::Constant(19.6e-6 * std::cbrt(static_cast<double>(count) / 32))};
  return {healthy_red_cell(RedCells::plasma),
          {.count = count, .orientation = Orientation::random, .domain = box},
          {.flow = Shear{100}, .viscosity = RedCells::plasma, .domain = box},
          {.resolution = 14, .tolerance = 2e-4, .estimate_error = false, .accuracy = 1e-2}};
}

/// The example blood_20um.
inline RedCells blood_in_tube() {
  const Tube tube{.radius = 10e-6, .period = 20e-6};
  Capsule cell = healthy_red_cell(RedCells::plasma);
  cell.membrane_shear_viscosity = 0;
  return {
      cell,
      {.orientation = Orientation::random, .domain = tube, .volume_fraction = 0.27},
      {.flow = PressureDriven{.mean_speed = 1.2e-3}, .viscosity = RedCells::plasma, .domain = tube},
      {.resolution = 16, .estimate_error = false, .accuracy = 1e-2}};
}

}  // namespace pouflow::testing
