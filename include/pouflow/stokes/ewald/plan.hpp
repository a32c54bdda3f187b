#pragma once

#include <cmath>
#include <vector>

#include "pouflow/stokes/ewald/cell_lists.hpp"
#include "pouflow/stokes/ewald/mesh_formulas.hpp"
#include "pouflow/stokes/ewald/parameters.hpp"
#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow::detail {

inline MeshAxes mesh_axes(const Lattice& lattice, const EwaldParameters& parameters) {
  const auto [nx, ny, nz] = parameters.mesh_size(lattice);
  MeshAxes mesh{{nx, ny, nz}, parameters.order, {}};
  for (int k = 0; k < 3; ++k) mesh.gradients[k][k] = mesh.size[k] / lattice.periods()[k];
  mesh.gradients[0][1] = -mesh.gradients[0][0] * lattice.slide() / lattice.periods().y();
  return mesh;
}

/// The table of a `ModeKernel`.
inline std::vector<double> deconvolution_of(const MeshAxes& mesh) {
  std::vector<double> factors;
  for (int k = 0; k < 3; ++k) {
    for (int m = 0; m < mesh.size[k]; ++m) {
      const double angle = pi * mesh.frequency(m, k);
      factors.push_back(m == 0 ? 1 : std::pow(angle / std::sin(angle), 2 * mesh.order));
    }
  }
  return factors;
}

/// What the host's part of an Ewald sum needs beside the strengths.
struct EwaldPlan {
  EwaldSplit split;
  /// In the home cell.
  Vectors sources;
  CellLists lists;
};

}  // namespace pouflow::detail
