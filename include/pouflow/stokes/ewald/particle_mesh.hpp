#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <type_traits>
#include <vector>

#include "pouflow/runtime/long_fields.hpp"
#include "pouflow/stokes/ewald/mesh_formulas.hpp"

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
  using Quad = Eigen::Array4d;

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
  void spread_on(const Vectors& points, const std::vector<int>& lowest_planes,
                 const StrengthArrays& strengths, int from, int to, MeshSlab& slab) const {
    std::vector<char> reaches(axes_.size[2]);
    for (int plane = from + 1 - Order; plane < to; ++plane) reaches[axes_.wrapped(plane, 2)] = 1;
    for (Index i = 0; i < points.rows(); ++i) {
      if (reaches[lowest_planes[i]] == 0) continue;
      const Stencil<Order> s(*this, at(points, i));
      double moments[4][4];
      axes_.moments(strengths, i, moments);
      std::array<Quad, 4> m;
      for (int k = 0; k < 4; ++k)
        m[k] = {moments[k][0], moments[k][1], moments[k][2], moments[k][3]};
      for (int c = 0, z = s.first[2]; c < Order; ++c, z = next(z, 2)) {
        if (z < from || z >= to) continue;
        const Quad on_plane = s.weights[c][2] * m[0] + s.slopes[c][2] * m[3];
        for (int b = 0, y = s.first[1]; b < Order; ++b, y = next(y, 1)) {
          const Quad level = s.weights[b][1] * on_plane + s.slopes[b][1] * s.weights[c][2] * m[2];
          const Quad sloped = s.weights[b][1] * s.weights[c][2] * m[1];
          double* row = slab.row(y, z) + 4L * s.first[0];
          for (int a = 0; a < Order; ++a)
            Quad::Map(row + 4L * a) += s.weights[a][0] * level + s.slopes[a][0] * sloped;
        }
      }
    }
  }

  template <int Order>
  Vector3 value_at(const MeshSlab& slab, const Vector3& x) const {
    const Stencil<Order> s(*this, x);
    std::array<Quad, Order> line;
    line.fill(Quad::Zero());
    for (int c = 0, z = s.first[2]; c < Order; ++c, z = next(z, 2)) {
      if (z < slab.first || z >= slab.end) continue;
      for (int b = 0, y = s.first[1]; b < Order; ++b, y = next(y, 1)) {
        const double weight = s.weights[b][1] * s.weights[c][2];
        const double* row = slab.row(y, z) + 4L * s.first[0];
        for (int a = 0; a < Order; ++a) line[a] += weight * Quad::Map(row + 4L * a);
      }
    }
    Quad sum = Quad::Zero();
    for (int a = 0; a < Order; ++a) sum += s.weights[a][0] * line[a];
    return {sum[0], sum[1], sum[2]};
  }

  MeshAxes axes_;
};

}  // namespace pouflow::detail
