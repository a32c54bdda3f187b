#pragma once

#include <algorithm>

#include "pouflow/domain/ducts/hele_shaw.hpp"

namespace pouflow::detail {

/// A `Symmetry` in a device's memory. Each call gives one entry of a transform.
struct SymmetryTables {
  Index order, pattern_count;
  const Matrix3* elements;
  const Index* modes;
  /// For each component, a row for each pattern.
  const double* patterns[3];

  /// A coefficient of a field on the orbits of n points.
  POUFLOW_INLINE double analyzed(const double* field, Index n, Index entry) const {
    const Index pattern = entry / (3 * n), point = entry / 3 % n, c = entry % 3;
    double sum = 0;
    for (Index g = 0; g < order; ++g) {
      for (int k = 0; k < 3; ++k)
        sum +=
            patterns[c][pattern * order + g] * elements[g](k, c) * field[3 * (g * n + point) + k];
    }
    return sum;
  }

  /// A row of the field that has these coefficients.
  POUFLOW_INLINE Vector3 synthesized(const double* coefficients, Index n, Index row) const {
    const Index g = row / n;
    Vector3 local = uniform_vector(0);
    for (Index p = 0; p < pattern_count; ++p) {
      for (int c = 0; c < 3; ++c)
        local[c] += patterns[c][p * order + g] * coefficients[3 * (p * n + row % n) + c];
    }
    return elements[g] * local;
  }
};

/// A matrix for each mode, stored column by column so that neighbouring threads read neighbours.
struct ModeMatrices {
  Index rows, columns;
  const double* entries;

  /// An entry of the product with some coefficients.
  POUFLOW_INLINE double applied(const SymmetryTables& symmetry, const double* coefficients,
                                Index entry) const {
    const Index pattern = entry / rows;
    const double* const row = entries + symmetry.modes[pattern] * rows * columns + entry % rows;
    double sum = 0;
    for (Index j = 0; j < columns; ++j) sum += row[j * rows] * coefficients[pattern * columns + j];
    return sum;
  }
};

/// A `Container` in a device's memory.
struct ContainerTables {
  SymmetryTables symmetry;
  const double* points;
  ModeMatrices to_inner, to_outer;
  /// The coefficients of the test flows, one after the other.
  Index test_count;
  const double* tests;
  HeleShawFlow far_field = {};

  /// The number of fundamental points, and of all.
  POUFLOW_INLINE Index orbit_count() const { return to_outer.rows / 3; }
  POUFLOW_INLINE Index point_count() const { return symmetry.order * orbit_count(); }
  /// The number of coefficients on the outer surface, and on the inner.
  POUFLOW_INLINE Index outer_size() const { return symmetry.pattern_count * to_outer.rows; }
  POUFLOW_INLINE Index inner_size() const { return symmetry.pattern_count * to_inner.rows; }

  /// No stage of a response has more numbers.
  Index room() const {
    return std::max({point_count(), outer_size(), inner_size(),
                     test_count + 2 * HeleShawFlow::most_inner_terms});
  }
};

}  // namespace pouflow::detail
