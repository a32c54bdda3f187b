#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "pouflow/support/rows.hpp"
#include "pouflow/surface/frame.hpp"
#include "pouflow/surface/node_surface.hpp"
#include "pouflow/surface/overset_fd.hpp"

namespace pouflow::detail {

/// A surface at the nodes of an atlas.
struct Geometry {
  std::shared_ptr<const Differences> differences;
  Vectors positions;
  Tensors gradient;

  Geometry() = default;

  Geometry(std::shared_ptr<const Differences> operators, Vectors nodes)
      : differences(std::move(operators)),
        positions(std::move(nodes)),
        // Positions relative to one node lose less to rounding if the capsule is far away.
        gradient(differences->gradient<3>(translated(positions, -at(positions, 0)))) {}

  const ChartGrids& grids() const { return differences->grids(); }
  Index size() const { return positions.rows(); }
  [[gnu::always_inline]] Frame frame(Index i) const {
    return {at(gradient, i), at(grids().nodes(), i)};
  }
  Samples samples() const { return {grids().nodes(), grids().weights(), positions, gradient}; }

  /// The values of a function of the index and the frame at all nodes.
  template <int Components, std::invocable<Index, const Frame&> Function>
  Field<Components> map(const Function& function) const {
    Field<Components> result(size(), Components);
    parallel_for(size(), [&](Index i) {
      if constexpr (Components == 1) {
        result[i] = function(i, frame(i));
      } else if constexpr (Components == 3 || Components == 9) {
        set_row(result, i, function(i, frame(i)));
      } else {
        const std::array<double, Components> values = function(i, frame(i));
        std::copy(values.begin(), values.end(), &result(i, 0));
      }
    });
    return result;
  }

  /// The surface as a team on the host sees it.
  NodeSurface view() const { return {&differences->tables(), positions.data(), gradient.data()}; }

  Vectors normals() const {
    Vectors result(size(), 3);
    view().normals(ThreadTeam(nullptr, 0), result.data());
    return result;
  }

  /// The area per solid angle at each node.
  Scalars areas() const {
    return map<1>([](Index, const Frame& f) { return f.area; });
  }

  /// The quadrature weights of the nodes, as areas.
  Scalars area_weights() const { return products(areas(), grids().weights()); }

  /// Turns a density per solid angle into one per area.
  Vectors per_area(const Vectors& density) const {
    return map<3>([&](Index i, const Frame& f) -> Vector3 { return at(density, i) / f.area; });
  }

  /// The normals times the area per solid angle.
  Vectors area_normals() const {
    Vectors result(size(), 3);
    view().area_normals(ThreadTeam(nullptr, 0), result.data());
    return result;
  }

  Vectors surface_gradient(const Scalars& field) const {
    const Vectors on_sphere = differences->gradient(field);
    return map<3>(
        [&](Index i, const Frame& f) -> Vector3 { return f.chain_rule() * at(on_sphere, i); });
  }

  Tensors surface_gradient(const Vectors& field) const {
    const Tensors on_sphere = differences->gradient(field);
    return map<9>([&](Index i, const Frame& f) -> Matrix3 {
      return at(on_sphere, i) * transposed(f.chain_rule());
    });
  }

  /// The surface gradient of the normal, from the second derivatives of the positions. Those are
  /// smoother than the normals, so this is the more accurate way.
  Tensors curvature() const {
    const Field<27> second = differences->gradient(gradient);
    return map<9>([&](Index i, const Frame& f) -> Matrix3 {
      Matrix3 form = isotropic(0);
      for (Index c = 0; c < 3; ++c) form -= f.normal[c] * matrix_from_rows(&second(i, 9 * c));
      return f.chain_rule() * (form + transposed(form)) / 2 * transposed(f.chain_rule());
    });
  }
};

inline Scalars traces(const Tensors& field) {
  Scalars result(field.rows());
  for (Index i = 0; i < field.rows(); ++i) result[i] = field(i, 0) + field(i, 4) + field(i, 8);
  return result;
}

inline Scalars mean_curvatures(const Tensors& curvature) { return scaled(0.5, traces(curvature)); }

/// The product of the two eigenvalues of symmetric tangential tensors.
inline Scalars tangential_determinants(const Tensors& field) {
  Scalars result = traces(field);
  for (Index i = 0; i < field.rows(); ++i) {
    result[i] *= result[i] / 2;
    for (int k = 0; k < 9; ++k) result[i] -= field(i, k) * field(i, k) / 2;
  }
  return result;
}

/// See `NodeSurface::folded_share`.
inline double folded_share(const Geometry& geometry) {
  const Vectors normals = geometry.area_normals();
  double share = 0;
  as_team(8 * geometry.size() + Scratch::alignment,
          [&](ThreadTeam team) { share = geometry.view().folded_share(team, normals.data()); });
  return share;
}

}  // namespace pouflow::detail
