#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <vector>

#include "pouflow/domain/ducts/container/container_tables.hpp"
#include "pouflow/runtime/dense.hpp"
#include "pouflow/runtime/parallel.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

/// A group of rotations or mirrors, which splits an operator between symmetric sets of points into
/// one small matrix for each *mode*.
///
/// A set is given by its *fundamental* points; their orbits are the whole set. A vector field on it
/// has *coefficients*: a row for each pattern along the orbits, and a column for each component of
/// each fundamental point. A mode has one or two patterns, which share its matrix.
class Symmetry {
 public:
  /// The velocity at a target for each component of a force at a source.
  using Kernel = std::function<Matrix3(const Vector3& target, const Vector3& source)>;

  /// Rotations about the x or the y axis, for fundamental points with z = 0, with Fourier modes.
  ///
  /// A ring needs at least `count` points. It gets more, and drops its highest modes, which alias.
  static Symmetry rotations(int axis, double count) {
    Symmetry result(std::lround(1.2 * count) | 1);
    result.axis_ = axis;
    result.modes_.resize(std::lround(0.6 * static_cast<double>(result.order())) | 1);
    result.allocate_patterns();
    const auto order = static_cast<double>(result.order());
    for (Index g = 0; g < result.order(); ++g) {
      const double angle = 2 * pi * static_cast<double>(g) / order;
      result.elements_[g] = rotation_matrix(angle * axis_vector(axis));
      result.set_pattern(0, g, uniform_vector(1 / std::sqrt(order)));
      for (Index n = 1; 2 * n < result.pattern_count(); ++n) {
        const double c = std::sqrt(2 / order) * std::cos(static_cast<double>(n) * angle);
        const double s = std::sqrt(2 / order) * std::sin(static_cast<double>(n) * angle);
        result.set_pattern(2 * n - 1, g, {c, c, s});
        result.set_pattern(2 * n, g, {s, s, -c});
      }
    }
    for (Index p = 0; p < result.pattern_count(); ++p) result.modes_[p] = (p + 1) / 2;
    return result;
  }

  /// Reflections in the three coordinate planes, for fundamental points that lie on none of them.
  static Symmetry mirrors() {
    Symmetry result(8);
    result.allocate_patterns();
    for (Index g = 0; g < 8; ++g) {
      result.elements_[g] = isotropic(1);
      for (int k = 0; k < 3; ++k) result.elements_[g](k, k) = (g >> k) % 2 == 0 ? 1 : -1;
      for (Index p = 0; p < 8; ++p) {
        const Index shared = p & g;
        const bool is_odd = (shared + (shared >> 1) + (shared >> 2)) % 2 == 1;
        result.set_pattern(p, g, uniform_vector((is_odd ? -1 : 1) / std::sqrt(8.0)));
      }
      result.modes_[g] = g;
    }
    return result;
  }

  /// Of the rotations; -1 for mirrors.
  int axis() const { return axis_; }
  Index order() const { return std::ssize(elements_); }
  Index pattern_count() const { return std::ssize(modes_); }
  /// Mode 0, with pattern 0, is that of the fields that have the whole symmetry.
  Index mode_count() const { return modes_.back() + 1; }
  Index mode_of(Index pattern) const { return modes_[pattern]; }

  SymmetryTables tables(Arena& arena) const {
    const auto pattern = [&](int c) {
      return arena.borrow(patterns_[c].data(), patterns_[c].size());
    };
    return {order(),
            pattern_count(),
            arena.borrow(elements_),
            arena.borrow(modes_),
            {pattern(0), pattern(1), pattern(2)}};
  }

  /// Expands fundamental points, or a fully symmetric field's values there, to the whole set.
  Vectors orbits(const Vectors& fundamental) const {
    const Index n = fundamental.rows();
    Vectors result(order() * n, 3);
    for (Index g = 0; g < order(); ++g) {
      for (Index i = 0; i < n; ++i) set_row(result, g * n + i, elements_[g] * at(fundamental, i));
    }
    return result;
  }

  /// The coefficients of a field, by orthogonal projection onto the patterns.
  RowMatrix analyze(const Vectors& field) const {
    const Index n = field.rows() / order();
    std::array<RowMatrix, 3> local;
    for (RowMatrix& part : local) part.resize(order(), n);
    for (Index g = 0; g < order(); ++g) {
      const Matrix3 back = transposed(elements_[g]);
      for (Index i = 0; i < n; ++i) {
        const Vector3 value = back * at(field, g * n + i);
        for (int c = 0; c < 3; ++c) local[c](g, i) = value[c];
      }
    }
    RowMatrix result(pattern_count(), 3 * n);
    for (int c = 0; c < 3; ++c) {
      const RowMatrix part = matrix_product(patterns_[c], local[c]);
      for (Index k = 0; k < part.size(); ++k) result.data()[3 * k + c] = part.data()[k];
    }
    return result;
  }

  Vectors synthesize(const RowMatrix& coefficients) const {
    const Index n = coefficients.cols() / 3;
    Vectors result(order() * n, 3);
    RowMatrix part(pattern_count(), n);
    for (int c = 0; c < 3; ++c) {
      for (Index k = 0; k < part.size(); ++k) part.data()[k] = coefficients.data()[3 * k + c];
      const RowMatrix local = matrix_product(inverses_[c], part);
      for (Index k = 0; k < local.size(); ++k) result(k, c) = local.data()[k];
    }
    for (Index g = 0; g < order(); ++g) {
      for (Index k = g * n; k < (g + 1) * n; ++k) set_row(result, k, elements_[g] * at(result, k));
    }
    return result;
  }

  /// The matrices of the first `modes` modes, for a kernel that has this symmetry.
  std::vector<RowMatrix> matrices(const Kernel& kernel, const Vectors& targets,
                                  const Vectors& sources, Index modes) const {
    const Index n = sources.rows();
    const Vectors all = orbits(sources);
    const std::array<RowMatrix, 9> weights = mode_weights(modes);
    std::vector<RowMatrix> result(modes, RowMatrix(3 * targets.rows(), 3 * n));
    parallel_tasks(targets.rows(), [&](Index i) {
      std::array<RowMatrix, 9> entries;
      for (RowMatrix& entry : entries) entry.resize(order(), n);
      for (Index k = 0; k < all.rows(); ++k) {
        const Matrix3 value = kernel(at(targets, i), at(all, k)) * elements_[k / n];
        for (int e = 0; e < 9; ++e) entries[e].data()[k] = value(e / 3, e % 3);
      }
      for (int e = 0; e < 9; ++e) {
        const RowMatrix sums = matrix_product(weights[e], entries[e]);
        for (Index m = 0; m < modes; ++m) {
          for (Index j = 0; j < n; ++j) result[m](3 * i + e / 3, 3 * j + e % 3) = sums(m, j);
        }
      }
    });
    return result;
  }

 private:
  explicit Symmetry(Index order) : elements_(order), modes_(order) {}

  void allocate_patterns() {
    for (RowMatrix& matrix : patterns_) matrix.resize(pattern_count(), order());
    for (RowMatrix& matrix : inverses_) matrix.resize(order(), pattern_count());
  }

  void set_pattern(Index pattern, Index element, const Vector3& weights) {
    for (int c = 0; c < 3; ++c)
      patterns_[c](pattern, element) = inverses_[c](element, pattern) = weights[c];
  }

  /// For each entry of a kernel, its weights along an orbit of sources. A pattern's flow at the
  /// fundamental target is the matrix times the pattern's value there, which may be zero for one of
  /// a mode's two patterns, but not for both.
  std::array<RowMatrix, 9> mode_weights(Index modes) const {
    std::array<RowMatrix, 9> weights;
    for (int e = 0; e < 9; ++e) {
      const RowMatrix& of_target = patterns_[e / 3];
      weights[e].resize(modes, order());
      for (Index p = 0; p < pattern_count() && modes_[p] < modes; ++p) {
        if (of_target(p, 0) == 0) continue;
        for (Index g = 0; g < order(); ++g)
          weights[e](modes_[p], g) = patterns_[e % 3](p, g) / of_target(p, 0);
      }
    }
    return weights;
  }

  int axis_ = -1;
  std::vector<Matrix3> elements_;                 // the first is the identity
  std::vector<Index> modes_;                      // of each pattern
  std::array<RowMatrix, 3> patterns_, inverses_;  // for each component
};

}  // namespace pouflow::detail
