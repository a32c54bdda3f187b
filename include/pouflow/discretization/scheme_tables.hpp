#pragma once

#include "pouflow/surface/difference_tables.hpp"
#include "pouflow/surface/harmonics/grid_transform.hpp"
#include "pouflow/surface/harmonics/mirrored_points.hpp"

namespace pouflow::detail {

/// A `Discretization` as a team on any executor uses it. States and values are rows of three.
struct SchemeTables {
  Index rows = 0, targets = 0;
  /// The targets' directions and solid angles, and the angle between neighbours.
  const double *directions = nullptr, *weights = nullptr;
  double target_spacing = 0;
  DifferenceTables differences = {};

  // The rest is empty if a state is its values at the nodes, which are then the targets.
  GridTransform grid = {};
  Recurrence recurrence = {};
  MirroredTables nodes = {};
  /// A force has higher degrees than the shape, so it is analysed on a finer grid to alias less.
  GridTransform force_grid = {};
  TransferTables to_force_grid = {};

  /// Only a device has these: the grids of the upsampled and the finest rule, their spacings, and
  /// the regularization width for a stretch of one.
  const GridTransform* rules[2] = {};
  double rule_spacings[2] = {}, width = 0;

  POUFLOW_INLINE bool is_series() const { return grid.modes != nullptr; }

  /// The entry in one row of the state of the constant field one.
  POUFLOW_INLINE double constant(Index row) const { return row == 0 || !is_series() ? 1 : 0; }

  /// The factor from the sum of a state's squared entries to its mean square over the sphere.
  POUFLOW_INLINE double mean_square_factor() const {
    return is_series() ? 1 : 1 / static_cast<double>(rows);
  }

  /// For `from_nodes`.
  POUFLOW_INLINE Index node_scratch_bytes() const {
    return 24 * to_force_grid.size + to_force_grid.scratch_bytes(3) + force_grid.scratch_bytes();
  }

  template <Team T>
  POUFLOW_SHARED Vector3 mean(const T& team, const double* state) const {
    if (is_series()) return at(state, 0);
    return vector_sum(team, rows, [=](Index row) { return at(state, row); }) / rows;
  }

  /// Adds a constant to a field.
  template <Team T>
  POUFLOW_SHARED void shift(const T& team, double* state, const Vector3& offset) const {
    team.for_each(is_series() ? 1 : rows,
                  [&](Index row) { set_row(state, row, at(state, row) + offset); });
  }

  /// Each row of a series times a factor for its degree.
  template <Team T, std::invocable<double> Factor>
  POUFLOW_INLINE void scale_by_degree(const T& team, const double* series, const Factor& factor,
                                      double* to) const {
    team.for_each(grid.degree + 1, [&](Index l) {
      const double value = factor(static_cast<double>(l));
      for (Index i = 3 * l * l; i < 3 * (l + 1) * (l + 1); ++i) to[i] = value * series[i];
    });
  }

  template <Team T>
  POUFLOW_SHARED void at_targets(const T& team, const double* state, double* values) const {
    is_series() ? grid.synthesize(team, state, values) : copy(team, state, values);
  }

  template <Team T>
  POUFLOW_SHARED void from_targets(const T& team, const double* values, double* state) const {
    is_series() ? grid.analyze(team, values, state) : copy(team, values, state);
  }

  template <Team T>
  POUFLOW_SHARED void at_nodes(const T& team, const double* state, double* values) const {
    is_series() ? nodes.synthesize(team, recurrence, state, values) : copy(team, state, values);
  }

  template <Team T>
  POUFLOW_SHARED void from_nodes(T team, const double* values, double* state) const {
    if (!is_series()) return copy(team, values, state);
    double* const on_grid = team.scratch(3 * to_force_grid.size);
    to_force_grid.apply<3>(team, values, on_grid);
    force_grid.analyze(team, on_grid, state);
  }

  /// The density of a force's single layer, as a state. The force is at the nodes, and is
  /// overwritten. A series leaves out its mean normal traction: a uniform one induces no flow
  /// (S[n] = 0), but its quadrature error does not vanish.
  template <Team T>
  POUFLOW_SHARED void single_layer(const T& team, double* force, const double* area_normals,
                                   double viscosity, double* density) const {
    const auto along_normals = [&](const double* field) {
      return team.sum(differences.size, [&](Index i) {
        return differences.weights[i] * dot(at(area_normals, i), at(field, i));
      });
    };
    if (is_series()) {
      const double pressure = along_normals(force) / along_normals(area_normals);
      set_sum(team, 3 * differences.size, force, force, -pressure, area_normals);
    }
    from_nodes(team, force, density);
    set_scaled(team, 3 * rows, density, 1 / (8 * pi * viscosity), density);
  }

  /// The arrays of a `SampledSurface` at the targets, for a series.
  template <Team T>
  POUFLOW_SHARED void measure(T team, const double* series, double* points, double* normals,
                              double* areas, double* stretches) const {
    double* const slopes = team.scratch(3 * targets);
    grid.synthesize(team, series, points);
    grid.differentiate(team, series, [=](Index i, const TwoQuads& along) {
      put_quad(along.data(), i, slopes);
      put_quad(along.data() + 4, i, normals);
    });
    team.for_each((targets + Wide::size - 1) / Wide::size, targets >= 1200, [&](Index group) {
      const Index first = group * Wide::size;
      const WideVector a = WideVector::at(wide_rows<3>(slopes, targets, first).data());
      const WideVector b = WideVector::at(wide_rows<3>(normals, targets, first).data());
      const Wide z = wide_rows<3>(directions, targets, first)[2], factor = 1 / (1 - z * z);
      const WideVector normal = cross(a, b);
      const Wide length = dot(normal, normal).root(), area = factor * length;
      const Wide half_trace = 0.5 * factor * (dot(a, a) + dot(b, b));
      const Wide spread = Wide((half_trace * half_trace - area * area).lanes.abs()).root();
      const WideVector n = 1 / length * normal;
      set_rows(normals, targets, first, std::array{n.x, n.y, n.z});
      set_rows(areas, targets, first, std::array{area});
      set_rows(stretches, targets, first, std::array{(half_trace + spread).root()});
    });
  }

 private:
  template <Team T>
  POUFLOW_SHARED void copy(const T& team, const double* from, double* to) const {
    set_scaled(team, 3 * rows, to, 1, from);
  }
};

}  // namespace pouflow::detail
