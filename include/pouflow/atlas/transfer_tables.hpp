#pragma once

#include <cstring>

#include "pouflow/atlas/interpolation.hpp"
#include "pouflow/runtime/executor/team.hpp"

namespace pouflow::detail {

/// The interpolation weights of one chart at one point, times that chart's share of the value.
struct Stencil {
  Index first;
  int stride, rows;
  double along_u[Interpolation::most_points], along_v[Interpolation::most_points];
};

/// The interpolation within an atlas's charts, for a team on any executor.
struct InterpolationTables {
  struct Chart {
    Index first_node, first_coefficient, side, coefficients;
    /// That of `LineInterpolation`; null for Lagrange.
    const double* prefilter;
  };

  Index chart_count = 0, coefficient_count = 0;
  const Chart* charts = nullptr;
  bool is_narrow = false;

  /// Rows are read at full width, so the last one reads past the end, with zero weights.
  POUFLOW_INLINE Index padded_count() const {
    return coefficient_count + Interpolation::most_points;
  }

  /// The coefficients of a field at the nodes. They take as much scratch space again.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void prepare(const T& team, Index components,
                                                const double* field, double* coefficients) const {
    set_zero(team, Interpolation::most_points * components,
             coefficients + coefficient_count * components);
    for (Index c = 0; c < chart_count; ++c) {
      const Chart chart = charts[c];
      const double* const from = field + chart.first_node * components;
      double* const to = coefficients + chart.first_coefficient * components;
      chart.prefilter != nullptr
          ? prefilter(team, chart, components, from, to)
          : set_scaled(team, chart.side * chart.side * components, to, 1, from);
    }
  }

  /// Adds the value at a stencil's point.
  template <int Components>
  POUFLOW_INLINE void add(const double* coefficients, const Stencil& stencil, double* sum) const {
    is_narrow ? add_rows<Components, 4>(coefficients, stencil, sum)
              : add_rows<Components, Interpolation::most_points>(coefficients, stencil, sum);
  }

 private:
  template <Team T>
  POUFLOW_SHARED static void prefilter(T team, const Chart& chart, Index components,
                                       const double* from, double* to) {
    const Index n = chart.side, m = chart.coefficients;
    double* const half = team.scratch(n * m * components);
    // Each pass filters the first index, and swaps it with the second.
    const auto pass = [&](Index width, const double* in, double* out) {
      team.for_each(m, width, m > 30, [=](Index i, Index j) {
        for (Index c = 0; c < components; ++c) {
          double sum = 0;
          for (Index k = 0; k < n; ++k)
            sum += chart.prefilter[i * n + k] * in[(k * width + j) * components + c];
          out[(j * m + i) * components + c] = sum;
        }
      });
    };
    pass(n, from, half);
    pass(m, half, to);
  }

  // A row of the stencil is contiguous, so summing the rows first is all vector work.
  template <int Components, int Width>
  POUFLOW_INLINE static void add_rows(const double* coefficients, const Stencil& stencil,
                                      double* sum) {
    using Line = Eigen::Array<double, Width * Components, 1>;
    Line line = Line::Zero();
    const double* row = coefficients + stencil.first * Components;
    for (int i = 0; i < stencil.rows; ++i, row += Index{stencil.stride} * Components)
      line += stencil.along_u[i] * Eigen::Map<const Line>(row);
    for (int j = 0; j < Width; ++j) {
      for (int c = 0; c < Components; ++c) sum[c] += stencil.along_v[j] * line[j * Components + c];
    }
  }
};

/// A `Transfer`, for a team on any executor.
struct TransferTables {
  struct Copy {
    int place, node;
  };

  /// Row `place` of the result is `weight` times the value at `node`, plus a range of stencils.
  struct Row {
    Index place, node;
    double weight;
    int begin, end;
  };

  InterpolationTables interpolation = {};
  Index size = 0, copy_count = 0, row_count = 0;
  const Copy* copies = nullptr;
  const Row* rows = nullptr;
  const Stencil* stencils = nullptr;

  POUFLOW_INLINE Index scratch_bytes(Index components) const {
    return 16 * components * interpolation.padded_count() + 2 * Scratch::alignment;
  }

  template <int Components, Team T>
  [[gnu::noinline]] POUFLOW_SHARED void apply(T team, const double* field, double* result) const {
    double* const coefficients = team.scratch(Components * interpolation.padded_count());
    interpolation.prepare(team, Components, field, coefficients);
    team.for_each(copy_count, [=, all = copies](Index i) {
      std::memcpy(result + Index{all[i].place} * Components,
                  field + Index{all[i].node} * Components, Components * sizeof(double));
    });
    team.for_each(row_count, row_count >= 256, [=, *this](Index i) {
      const Row& row = rows[i];
      double sum[Components];
      for (int c = 0; c < Components; ++c) sum[c] = row.weight * field[row.node * Components + c];
      for (int s = row.begin; s < row.end; ++s)
        interpolation.add<Components>(coefficients, stencils[s], sum);
      for (int c = 0; c < Components; ++c) result[row.place * Components + c] = sum[c];
    });
  }
};

}  // namespace pouflow::detail
