#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include "pouflow/stokes/ewald/cell_lists.hpp"
#include "pouflow/stokes/ewald/mesh_formulas.hpp"
#include "pouflow/stokes/ewald/short_range_kernel.hpp"

// What one device thread does in an Ewald sum. All pointers are to device memory.
//
// The mesh is two complex arrays, one after the other, which hold its four real values in pairs. So
// complex transforms waste nothing. A pair shares its rounding errors, so the source density is
// divided by the spacing along z, which gives it the units of the force density. No two threads add
// to one number, so that runs repeat exactly.
namespace pouflow::detail {

/// Two numbers that a thread loads at once.
struct alignas(16) NumberPair {
  double first, second;
};

/// The arrays of `CellLists`.
struct CellArrays {
  CellGrid grid;
  double cutoff, origin[3];
  const double *targets, *images;
  const Index *target_rows, *source_rows, *starts;
};

template <std::floating_point Real>
struct alignas(16) ImageRow {
  Real values[ShortRangeKernel<OneLane<Real>>::source_width];
};

/// An item is an image of a source.
template <std::floating_point Real>
struct StageImages {
  CellArrays lists;
  StrengthArrays strengths;
  ImageRow<Real>* rows;

  POUFLOW_INLINE void operator()(long item) const {
    ImageRow<Real> row{};
    ShortRangeKernel<OneLane<Real>>::put_source(lists.images + 3 * item, strengths,
                                                lists.source_rows[item], lists.cutoff, row.values);
    rows[item] = row;
  }
};

/// An item is a target, to whose flow it adds.
template <std::floating_point Real>
struct SumNearImages {
  CellArrays lists;
  ShortRangeKernel<OneLane<Real>> kernel;
  const ImageRow<Real>* rows;
  double* flow;

  POUFLOW_INLINE void operator()(long item) const {
    const double* x = lists.targets + 3 * item;
    const Real target[3] = {Real(x[0]), Real(x[1]), Real(x[2])};
    Real sum[3] = {};
    lists.grid.for_each_run(lists.starts, x, x, [&](Index from, Index to) {
      for (Index i = from; i < to; ++i) {
        const ImageRow<Real> row = rows[i];
        if (Separation<OneLane<Real>>(target, row.values).squared < 1)
          kernel.template add<true, true>(target, row.values, sum);
      }
    });
    for (int k = 0; k < 3; ++k) flow[3 * lists.target_rows[item] + k] += sum[k];
  }
};

/// The sources, sorted by the lowest node of their stencils.
struct MeshSources {
  /// Each node's first source, and then the total.
  const Index* starts;
  /// Each source's row among the strengths.
  const Index* rows;
  /// For each source and axis, the weight and the slope of each node of the stencil.
  NumberPair* splines;
  /// Each source's lowest node along x.
  int* first_nodes;
};

struct alignas(16) SourceMoments {
  double values[4][4];
};

/// An item is a source and an axis.
struct MakeSplines {
  MeshAxes mesh;
  MeshSources sources;
  /// The mesh coordinates of the sources, by their rows.
  const double* places;

  POUFLOW_INLINE void operator()(long item) const {
    const double place = places[3 * sources.rows[item / 3] + item % 3];
    double weights[MeshAxes::highest_order], slopes[MeshAxes::highest_order];
    bsplines(mesh.order, 1.0, place - std::floor(place), weights, slopes);
    for (int j = 0; j < mesh.order; ++j)
      sources.splines[item * mesh.order + j] = {weights[j], slopes[j]};
    if (item % 3 == 0) sources.first_nodes[item / 3] = mesh.first_node(place, 0);
  }
};

/// An item is a source.
struct MakeMoments {
  MeshAxes mesh;
  MeshSources sources;
  StrengthArrays strengths;
  SourceMoments* moments;

  POUFLOW_INLINE void operator()(long item) const {
    SourceMoments own{};
    mesh.moments(strengths, sources.rows[item], own.values);
    moments[item] = own;
  }
};

/// An item is `width` nodes along x, which gather from the sources whose stencils hold them.
struct GatherDensities {
  /// The mesh's size along x is a multiple of this.
  static constexpr int width = 4;
  MeshAxes mesh;
  MeshSources sources;
  const SourceMoments* moments;
  NumberPair* densities;

  POUFLOW_INLINE void operator()(long item) const {
    const int nx = mesh.size[0];
    const long line = item * width / nx;
    const auto x = static_cast<int>(item * width - line * nx);
    const int lowest_y = mesh.wrapped(static_cast<int>(line % mesh.size[1]) + 1 - mesh.order, 1);
    const int lowest_z = mesh.wrapped(static_cast<int>(line / mesh.size[1]) + 1 - mesh.order, 2);
    const int lowest_x = mesh.wrapped(x + 1 - mesh.order, 0);
    double sums[width][4] = {};
    for (int c = mesh.order - 1, z = lowest_z; c >= 0; --c, z = mesh.next(z, 2)) {
      for (int b = mesh.order - 1, y = lowest_y; b >= 0; --b, y = mesh.next(y, 1)) {
        const Index* starts = sources.starts + (Index{z} * mesh.size[1] + y) * nx;
        // The nodes from which a stencil reaches the item, in pieces that end at the period.
        for (int from = x + 1 - mesh.order, node = lowest_x; from < x + width; node = 0) {
          const int count = std::min(nx - node, x + width - from);
          for (Index s = starts[node]; s < starts[node + count]; ++s)
            add(s, x - from + node - sources.first_nodes[s], b, c, sums);
          from += count;
        }
      }
    }
    for (int t = 0; t < width; ++t) {
      densities[item * width + t] = {sums[t][0], sums[t][1]};
      densities[mesh.nodes() + item * width + t] = {sums[t][2], sums[t][3] * mesh.gradients[2][2]};
    }
  }

 private:
  /// The item's first node has the place (a, b, c) in the stencil of source s.
  POUFLOW_INLINE void add(Index s, int a, int b, int c, double (*sums)[4]) const {
    const NumberPair* splines = sources.splines + 3 * s * mesh.order;
    const auto [along_y, slope_y] = splines[mesh.order + b];
    const auto [along_z, slope_z] = splines[2 * mesh.order + c];
    const SourceMoments own = moments[s];
    const auto& m = own.values;
    double level[4], sloped[4];
    for (int f = 0; f < 4; ++f) {
      level[f] = along_y * (along_z * m[0][f] + slope_z * m[3][f]) + slope_y * along_z * m[2][f];
      sloped[f] = along_y * along_z * m[1][f];
    }
    for (int t = 0; t < width; ++t) {
      if (a + t < 0 || a + t >= mesh.order) continue;
      const auto [along_x, slope_x] = splines[a + t];
      for (int f = 0; f < 4; ++f) sums[t][f] += along_x * level[f] + slope_x * sloped[f];
    }
  }
};

/// An item is a mode. It turns the transforms of the densities into those of the velocity.
struct SolveModes {
  ModeKernel kernel;
  const NumberPair* densities;
  NumberPair* velocities;

  POUFLOW_INLINE void operator()(long item) const {
    const MeshAxes& mesh = kernel.mesh;
    const auto x = static_cast<int>(item % mesh.size[0]);
    const auto y = static_cast<int>(item / mesh.size[0] % mesh.size[1]);
    const auto z = static_cast<int>(item / mesh.size[0] / mesh.size[1]);
    const Index opposite =
        (Index{mesh.wrapped(-z, 2)} * mesh.size[1] + mesh.wrapped(-y, 1)) * mesh.size[0] +
        mesh.wrapped(-x, 0);
    // The transform of a real field is conjugate at the opposite mode, which separates each pair.
    double waves[4][2];
    for (long array = 0; array < 2; ++array) {
      const NumberPair here = densities[array * mesh.nodes() + item];
      const NumberPair there = densities[array * mesh.nodes() + opposite];
      waves[2 * array][0] = (here.first + there.first) / 2;
      waves[2 * array][1] = (here.second - there.second) / 2;
      waves[2 * array + 1][0] = (here.second + there.second) / 2;
      waves[2 * array + 1][1] = (there.first - here.first) / 2;
    }
    for (double& part : waves[3]) part /= mesh.gradients[2][2];
    kernel.apply(x, y, z, waves);
    velocities[item] = {waves[0][0] - waves[1][1], waves[0][1] + waves[1][0]};
    velocities[mesh.nodes() + item] = {waves[2][0], waves[2][1]};
  }
};

/// An item is a target, to whose flow it adds the mesh's velocity.
struct InterpolateVelocity {
  MeshAxes mesh;
  CellArrays lists;
  const NumberPair* velocities;
  double* flow;

  POUFLOW_INLINE void operator()(long item) const {
    double point[3];
    for (int k = 0; k < 3; ++k)
      point[k] = lists.origin[k] + lists.cutoff * lists.targets[3 * item + k];
    int first[3];
    double weights[3][MeshAxes::highest_order], slopes[MeshAxes::highest_order];
    for (int k = 0; k < 3; ++k) {
      const double place = mesh.coordinate(point, k);
      first[k] = mesh.first_node(place, k);
      bsplines(mesh.order, 1.0, place - std::floor(place), weights[k], slopes);
    }
    double sum[3] = {};
    for (int c = 0, z = first[2]; c < mesh.order; ++c, z = mesh.next(z, 2)) {
      for (int b = 0, y = first[1]; b < mesh.order; ++b, y = mesh.next(y, 1)) {
        const NumberPair* line = velocities + (Index{z} * mesh.size[1] + y) * mesh.size[0];
        const double across = weights[1][b] * weights[2][c];
        for (int a = 0, x = first[0]; a < mesh.order; ++a, x = mesh.next(x, 0)) {
          const double weight = across * weights[0][a];
          const NumberPair in_plane = line[x];
          sum[0] += weight * in_plane.first;
          sum[1] += weight * in_plane.second;
          sum[2] += weight * line[mesh.nodes() + x].first;
        }
      }
    }
    for (int k = 0; k < 3; ++k) flow[3 * lists.target_rows[item] + k] += sum[k];
  }
};

}  // namespace pouflow::detail
