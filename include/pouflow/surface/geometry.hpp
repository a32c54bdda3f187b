#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "pouflow/support/rows.hpp"
#include "pouflow/surface/frame.hpp"
#include "pouflow/surface/overset_fd.hpp"
#include "pouflow/surface/wide_frame.hpp"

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

  /// Visits all nodes, several at a time. That is faster than `map`.
  template <std::invocable<Index, const WideFrame&> Visit>
  void for_each(const Visit& visit) const {
    for_each_frame(gradient, grids().nodes(), visit);
  }

  Vectors normals() const {
    Vectors result(size(), 3);
    for_each([&](Index node, const WideFrame& f) {
      set_rows(result, node, std::array{f.normal.x, f.normal.y, f.normal.z}.data());
    });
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
    parallel_for(size(), [&](Index i) {
      // The gradient's cofactor matrix maps the sphere's normal to this, with no basis or root.
      const Vector3 p = at(grids().nodes(), i);
      const Vector3 x(&gradient(i, 0));
      const Vector3 y(&gradient(i, 3));
      const Vector3 z(&gradient(i, 6));
      set_row(result, i, {dot(cross(y, z), p), dot(cross(z, x), p), dot(cross(x, y), p)});
    });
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

  /// The `curvature` as a `WideForm` for each node, and its trace. They come from differences of
  /// the normals, at a third of the cost.
  std::pair<Field<3>, Scalars> second_fundamental_form() const {
    const Tensors on_sphere = differences->gradient(normals());
    std::pair result{Field<3>(size(), 3), Scalars(size())};
    for_each([&](Index node, const WideFrame& f) {
      const std::array<Wide, 9> raw = wide_rows(on_sphere, node);
      const WideVector first = times(raw, f.sphere_first), second = times(raw, f.sphere_second);
      const std::array form{dot(first, f.first),
                            0.5 * (dot(first, f.second) + dot(second, f.first)),
                            dot(second, f.second)};
      const Wide trace = WideForm::at(form.data()).contracted(f.inverse_metric());
      set_rows(result.first, node, form.data());
      set_rows(result.second, node, &trace);
    });
    return result;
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

/// The share of neighbouring nodes whose normals oppose each other, as they do across a fold.
/// One if the map has collapsed or is not finite.
inline double folded_share(const Geometry& geometry) {
  const Vectors normals = geometry.area_normals();
  const Scalars areas = row_norms(normals);
  const double least = *std::min_element(areas.data(), areas.data() + areas.size());
  if (!all_finite(areas) || !(least > 1e-9 * largest_of(areas))) return 1;
  double folds = 0;
  for (int c = 0; c < geometry.grids().chart_count(); ++c) {
    const ChartGrid& grid = geometry.grids().grid(c);
    for (int i = 0; i + 1 < grid.side(); ++i) {
      for (int j = 0; j + 1 < grid.side(); ++j) {
        const Index node = grid.node(i, j);
        for (const Index other : {node + 1, node + grid.side()}) {
          if (dot(at(normals, node), at(normals, other)) < -0.9 * areas[node] * areas[other])
            ++folds;
        }
      }
    }
  }
  return folds / static_cast<double>(2 * geometry.size());
}

}  // namespace pouflow::detail
