#pragma once

#include "pouflow/surface/harmonics/grid_transform.hpp"
#include "pouflow/surface/harmonics/series_point.hpp"

namespace pouflow::detail {

/// The sum of some vectors, which each thread of the team gets.
template <Team T, std::invocable<Index> Term>
POUFLOW_INLINE Vector3 vector_sum(const T& team, Index count, const Term& term) {
  return {team.sum(count, [&](Index i) { return term(i).x(); }),
          team.sum(count, [&](Index i) { return term(i).y(); }),
          team.sum(count, [&](Index i) { return term(i).z(); })};
}

/// A `Discretization` as a team on any executor uses it. States and values are rows of three.
struct SchemeTables {
  Index rows = 0, targets = 0;
  /// The targets' solid angles.
  const double* weights = nullptr;
  /// Both are empty if a state is its values at the targets.
  GridTransform grid = {};
  Recurrence recurrence = {};

  POUFLOW_INLINE bool is_series() const { return grid.modes != nullptr; }

  /// The entry in one row of the state of the constant field one.
  POUFLOW_INLINE double constant(Index row) const { return row == 0 || !is_series() ? 1 : 0; }

  template <Team T>
  POUFLOW_SHARED Vector3 mean(const T& team, const double* state) const {
    if (is_series()) return at(state, 0);
    return vector_sum(team, rows, [=](Index row) { return at(state, row); }) / rows;
  }

  template <Team T>
  POUFLOW_SHARED void at_targets(const T& team, const double* state, double* values) const {
    is_series() ? grid.synthesize(team, state, values)
                : set_scaled(team, 3 * rows, values, 1, state);
  }

  template <Team T>
  POUFLOW_SHARED void from_targets(const T& team, const double* values, double* state) const {
    is_series() ? grid.analyze(team, values, state) : set_scaled(team, 3 * rows, state, 1, values);
  }
};

}  // namespace pouflow::detail
