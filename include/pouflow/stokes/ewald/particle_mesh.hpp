#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <type_traits>
#include <vector>

#include "pouflow/runtime/long_fields.hpp"
#include "pouflow/stokes/ewald/mesh_formulas.hpp"
#include "pouflow/support/quads.hpp"

namespace pouflow::detail {

/// Some planes of constant z of a periodic mesh, with four values at each node. A row along x goes
/// on past its period, so that no stencil wraps within it.
struct MeshSlab {
  std::array<int, 3> size;
  int first, end;
  int row_length;
  Scalars values = parallel_zeros<1>(4L * row_length * size[1] * (end - first));

  double* row(int y, int z) { return values.data() + offset(y, z); }
  const double* row(int y, int z) const { return values.data() + offset(y, z); }

 private:
  Index offset(int y, int z) const { return 4L * row_length * (Index{z - first} * size[1] + y); }
};

/// Carries values between points and a mesh along a lattice's translations, by cardinal B-splines
/// (Essmann and others, 1995).
class ParticleMesh {
 public:
  explicit ParticleMesh(const MeshAxes& axes) : axes_(axes) {}

  MeshSlab slab(int first, int end) const {
    return {{axes_.size[0], axes_.size[1], axes_.size[2]}, first, end, axes_.size[0] + axes_.order};
  }

  /// Adds the sources' force density and source density to a slab.
  void spread(const Vectors& points, const EwaldStrengths& strengths, MeshSlab& slab) const {
    std::vector<int> lowest_planes(points.rows());
    parallel_for(points.rows(), [&](Index i) {
      lowest_planes[i] = axes_.first_node(coordinate(at(points, i), 2), 2);
    });
    // Each node gets its terms in the order of the points, however the planes are shared out.
    const int planes = slab.end - slab.first;
    const int tasks = std::min(planes, thread_count());
    with_order([&](auto order) {
      parallel_tasks(tasks, [&](Index task) {
        const auto bound = [&](Index t) {
          return slab.first + static_cast<int>(planes * t / tasks);
        };
        spread_on<order>(points, lowest_planes, strengths.arrays(), bound(task), bound(task + 1),
                         slab);
      });
    });
  }

  /// What a slab's planes give to the first three values at some points.
  Vectors interpolate(const MeshSlab& slab, const Vectors& points) const {
    Vectors result(points.rows(), 3);
    with_order([&](auto order) {
      parallel_for(points.rows(),
                   [&](Index i) { set_row(result, i, value_at<order>(slab, at(points, i))); });
    });
    return result;
  }

 private:
  /// The weights of a point's nodes along the three axes, and their derivatives by the node's
  /// place.
  template <int Order>
  struct Stencil {
    std::array<int, 3> first{};
    std::array<Quad, Order> weights, slopes;

    Stencil(const ParticleMesh& mesh, const Vector3& x) {
      Quad rest = Quad::Zero();
      for (int k = 0; k < 3; ++k) {
        const double place = mesh.coordinate(x, k);
        first[k] = mesh.axes_.first_node(place, k);
        rest[k] = place - std::floor(place);
      }
      bsplines<Quad>(Order, Quad::Ones(), rest, weights.data(), slopes.data());
    }
  };

  double coordinate(const Vector3& x, int k) const { return axes_.coordinate(x.data(), k); }
  int next(int node, int k) const { return axes_.next(node, k); }

  template <std::invocable<std::integral_constant<int, 6>> Work>
  void with_order(const Work& work) const {
    if (axes_.order == 6) return work(std::integral_constant<int, 6>{});
    if (axes_.order == 8) return work(std::integral_constant<int, 8>{});
    if (axes_.order == 10) return work(std::integral_constant<int, 10>{});
    work(std::integral_constant<int, 12>{});
  }

  template <int Order>
  [[gnu::flatten]] void spread_on(const Vectors& points, const std::vector<int>& lowest_planes,
                                  const StrengthArrays& strengths, int from, int to,
                                  MeshSlab& slab) const {
    std::vector<char> reaches(axes_.size[2]);
    for (int plane = from + 1 - Order; plane < to; ++plane) reaches[axes_.wrapped(plane, 2)] = 1;
    for (Index i = 0; i < points.rows(); ++i) {
      if (reaches[lowest_planes[i]] == 0) continue;
      double moments[4][4];
      axes_.moments(strengths, i, moments);
      spread_one(Stencil<Order>(*this, at(points, i)), moments, from, to, slab);
    }
  }

  template <int Order>
  void spread_one(const Stencil<Order>& s, const double (*moments)[4], int from, int to,
                  MeshSlab& slab) const {
    const Index row_size = 4L * slab.row_length;
    std::array<TwoQuads, 4> m;
    for (int k = 0; k < 4; ++k) {
      for (int f = 0; f < 8; ++f) m[k][f] = moments[k][f % 4];
    }
    // What each pair of nodes along x gets: for each unit of the weight and of the slope along y
    // and z.
    std::array<TwoQuads, Order / 2> plain, of_y, of_z;
    for (int a = 0; a < Order / 2; ++a) {
      const TwoQuads weights = along_x(s.weights, a);
      plain[a] = weights * m[0] + along_x(s.slopes, a) * m[1];
      of_y[a] = weights * m[2];
      of_z[a] = weights * m[3];
    }
    for (int c = 0, z = s.first[2]; c < Order; ++c, z = next(z, 2)) {
      if (z < from || z >= to) continue;
      std::array<TwoQuads, Order / 2> level, sloped;
      for (int a = 0; a < Order / 2; ++a) {
        level[a] = s.weights[c][2] * plain[a] + s.slopes[c][2] * of_z[a];
        sloped[a] = s.weights[c][2] * of_y[a];
      }
      double* const plane = slab.row(0, z) + 4L * s.first[0];
      for (int b = 0, y = s.first[1]; b < Order; ++b, y = next(y, 1)) {
        double* row = plane + y * row_size;
        const double weight = s.weights[b][1], slope = s.slopes[b][1];
        for (int a = 0; a < Order / 2; ++a)
          TwoQuads::Map(row + 8L * a) += weight * level[a] + slope * sloped[a];
      }
    }
  }

  template <int Order>
  [[gnu::flatten]] Vector3 value_at(const MeshSlab& slab, const Vector3& x) const {
    const Stencil<Order> s(*this, x);
    std::array<TwoQuads, Order / 2> line;
    line.fill(TwoQuads::Zero());
    for (int c = 0, z = s.first[2]; c < Order; ++c, z = next(z, 2)) {
      if (z < slab.first || z >= slab.end) continue;
      for (int b = 0, y = s.first[1]; b < Order; ++b, y = next(y, 1)) {
        const double weight = s.weights[b][1] * s.weights[c][2];
        const double* row = slab.row(y, z) + 4L * s.first[0];
        for (int a = 0; a < Order / 2; ++a) line[a] += weight * TwoQuads::Map(row + 8L * a);
      }
    }
    TwoQuads sum = TwoQuads::Zero();
    for (int a = 0; a < Order / 2; ++a) sum += along_x(s.weights, a) * line[a];
    return {sum[0] + sum[4], sum[1] + sum[5], sum[2] + sum[6]};
  }

  /// A stencil's factors for the four values at each of a pair of nodes.
  template <std::size_t Order>
  static TwoQuads along_x(const std::array<Quad, Order>& factors, int pair) {
    return side_by_side(Quad::Constant(factors[2 * pair][0]),
                        Quad::Constant(factors[2 * pair + 1][0]));
  }

  MeshAxes axes_;
};

}  // namespace pouflow::detail
