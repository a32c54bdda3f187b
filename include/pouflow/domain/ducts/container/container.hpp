#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/domain/ducts/container/symmetry.hpp"
#include "pouflow/runtime/long_fields.hpp"

namespace pouflow::detail {

/// Three nested closed surfaces about the origin, given by their fundamental points (`Symmetry`).
struct ContainerMesh {
  Symmetry symmetry;
  /// The wall, and the proxy surfaces behind it and in the fluid.
  Vectors wall, outer, inner;
  /// The least distance between neighbouring outer points.
  double spacing = 0;
  /// The velocity prescribed on the wall for a point force inside; zero if this is null.
  Symmetry::Kernel wall_velocity = nullptr;
  /// Stokes flows inside, by their values on the orbits of the inner points.
  std::vector<Vectors> test_flows = {};

  /// An estimate of the floating-point operations in the factorisation.
  double work() const {
    const auto n = 3.0 * static_cast<double>(outer.rows());
    const auto order = static_cast<double>(symmetry.order());
    return static_cast<double>(symmetry.mode_count()) * n * n * (12 * n + 6 * order);
  }
};

/// The free-space Stokeslet I / r + r r / r^3, without the factor 1 / (8 pi mu), as in `Sources`.
inline Matrix3 stokeslet_matrix(const Vector3& target, const Vector3& source) {
  const Vector3 r = source - target;
  const double inverse = 1 / std::sqrt(dot(r, r));
  return isotropic(inverse) + outer(inverse * inverse * inverse * r, r);
}

/// Each column's largest norm over all modes. A fit scales by these, so that it does not amplify a
/// mode that a point hardly excites, such as a high one near the axis.
inline Scalars column_sizes(const std::vector<RowMatrix>& modes) {
  Scalars sizes = zeros<1>(modes[0].cols());
  for (const RowMatrix& matrix : modes) {
    Scalars squares = zeros<1>(sizes.size());
    for (Index i = 0; i < matrix.rows(); ++i) {
      for (Index j = 0; j < sizes.size(); ++j) squares[j] += matrix(i, j) * matrix(i, j);
    }
    for (Index j = 0; j < sizes.size(); ++j) sizes[j] = std::max(sizes[j], std::sqrt(squares[j]));
  }
  return sizes;
}

/// The reflection of a closed no-slip wall, by the method of fundamental solutions: Stokeslets on
/// the outer surface cancel a flow on the wall.
///
/// That flow is sampled on the outer surface too, and continued to the wall through Stokeslets on
/// the inner one. So no sum has a target near a source, however close a capsule comes to the wall.
class Container {
 public:
  /// `cutoff` regularizes the least-squares fit on the wall.
  Container(const ContainerMesh& mesh, double cutoff)
      : symmetry_(mesh.symmetry), points_(symmetry_.orbits(mesh.outer)), spacing_(mesh.spacing) {
    const Index modes = symmetry_.mode_count();
    to_outer_ = symmetry_.matrices(stokeslet_matrix, mesh.wall, mesh.outer, modes);
    const Scalars outer_sizes = column_sizes(to_outer_);
    parallel_tasks(modes, [&](Index m) {
      to_outer_[m] = regularized_inverse(std::move(to_outer_[m]), outer_sizes, cutoff);
    });
    for (const Vectors& flow : mesh.test_flows) tests_.push_back(symmetry_.analyze(flow));
    const auto mismatch = [&](const Vector3& target, const Vector3& source) {
      const Matrix3 own = stokeslet_matrix(target, source);
      return mesh.wall_velocity ? mesh.wall_velocity(target, source) - own : -own;
    };
    const std::vector<RowMatrix> on_wall =
        symmetry_.matrices(mismatch, mesh.wall, mesh.inner, modes);
    to_inner_ = symmetry_.matrices(stokeslet_matrix, mesh.outer, mesh.inner, modes);
    const Scalars inner_sizes = column_sizes(to_inner_);
    parallel_tasks(modes, [&](Index m) {
      to_outer_[m] = matrix_product(to_outer_[m], on_wall[m]);
      to_inner_[m] = m == 0
                         ? inverse_without_flux(to_inner_[m], mesh.outer)
                         : regularized_inverse(std::move(to_inner_[m]), inner_sizes, inner_cutoff);
    });
  }

  /// The outer surface's points: a flow is sampled there, and the response's Stokeslets lie there.
  const Vectors& points() const { return points_; }
  double spacing() const { return spacing_; }

  double bytes() const {
    const auto order = static_cast<double>(symmetry_.order());
    return 16.0 * static_cast<double>(symmetry_.mode_count() * to_inner_[0].size()) +
           48 * order * order +
           24.0 * static_cast<double>((1 + std::ssize(tests_)) * points_.rows());
  }

  ContainerTables tables(Arena& arena) const {
    std::vector<double> tests;
    for (const RowMatrix& test : tests_)
      tests.insert(tests.end(), test.data(), test.data() + test.size());
    return {symmetry_.tables(arena),      arena.borrow(points_), by_columns(to_inner_, arena),
            by_columns(to_outer_, arena), std::ssize(tests_),    arena.copy(tests)};
  }

  struct Response {
    /// The strengths of the Stokeslets at `points`.
    Vectors strengths;
    /// For each test flow v, the sum of s . v over the inner Stokeslets s. By the reciprocal
    /// theorem it is the same for any singularities that make the same flow outside.
    Scalars moments;
  };

  Response respond(const Vectors& samples) const {
    const RowMatrix inner = inner_strengths(samples);
    return {symmetry_.synthesize(applied(to_outer_, inner)), moments_of(inner)};
  }

  /// Computes only the `moments` of the response.
  Scalars moments(const Vectors& samples) const { return moments_of(inner_strengths(samples)); }

 private:
  /// As low as rounding allows. A wave that this fit damps only in part comes out too strong on the
  /// wall, and in a thin film that would make the mobility negative.
  static constexpr double inner_cutoff = 1e-7;

  static ModeMatrices by_columns(const std::vector<RowMatrix>& matrices, Arena& arena) {
    const Index rows = matrices[0].rows(), columns = matrices[0].cols();
    std::vector<double> entries(matrices.size() * rows * columns);
    parallel_tasks(std::ssize(matrices), [&](Index m) {
      for (Index k = 0; k < rows * columns; ++k)
        entries[m * rows * columns + k] = matrices[m](k % rows, k / rows);
    });
    return {rows, columns, arena.copy(entries)};
  }

  RowMatrix inner_strengths(const Vectors& samples) const {
    return applied(to_inner_, symmetry_.analyze(samples));
  }

  Scalars moments_of(const RowMatrix& inner) const {
    Scalars result(std::ssize(tests_));
    for (Index k = 0; k < result.size(); ++k)
      result[k] = sum_of_products(tests_[k].data(), inner.data(), inner.size());
    return result;
  }

  RowMatrix applied(const std::vector<RowMatrix>& matrices, const RowMatrix& coefficients) const {
    RowMatrix result(coefficients.rows(), matrices[0].rows());
    // Reading the matrices takes most of the time, so a mode's patterns share one pass.
    const Index grain = 1 + streaming_grain / (std::ssize(matrices) * matrices[0].cols());
    parallel_runs(result.cols(), grain, [&](Index from, Index to) {
      for (Index first = 0, end = 0; first < result.rows(); first = end) {
        const Index mode = symmetry_.mode_of(first);
        while (end < result.rows() && symmetry_.mode_of(end) == mode) ++end;
        const RowMatrix& matrix = matrices[mode];
        for (Index i = from; i < to; ++i) {
          for (Index p = first; p < end; ++p)
            result(p, i) = sum_of_products(&matrix(i, 0), &coefficients(p, 0), matrix.cols());
        }
      }
    });
    return result;
  }

  /// Stokeslets make no net flux, and a closed wall allows none, but Krylov iterates and quadrature
  /// errors have one. So the fit includes a point source at the origin, which is then dropped.
  static RowMatrix inverse_without_flux(const RowMatrix& matrix, const Vectors& targets) {
    RowMatrix wider(matrix.rows(), matrix.cols() + 1);
    for (Index i = 0; i < matrix.rows(); ++i) {
      std::copy_n(&matrix(i, 0), matrix.cols(), &wider(i, 0));
      wider(i, matrix.cols()) = targets.data()[i] / std::pow(at(targets, i / 3).norm(), 3);
    }
    const RowMatrix inverse = regularized_inverse(wider, column_sizes({wider}), inner_cutoff);
    RowMatrix result(matrix.cols(), matrix.rows());
    std::copy_n(inverse.data(), result.size(), result.data());
    return result;
  }

  Symmetry symmetry_;
  Vectors points_;
  double spacing_;
  std::vector<RowMatrix> to_inner_, to_outer_;  // for each mode
  std::vector<RowMatrix> tests_;                // the coefficients of each test flow
};

}  // namespace pouflow::detail
