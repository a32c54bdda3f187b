#pragma once

#include <algorithm>
#include <functional>
#include <numbers>
#include <string_view>
#include <type_traits>
#include <vector>

#include "pouflow/support/errors.hpp"
#include "pouflow/support/link_guard.hpp"
#include "pouflow/support/small_algebra.hpp"

#if !EIGEN_VERSION_AT_LEAST(3, 4, 0)
#error "pouflow needs Eigen 3.4 or later"
#endif

// Goes before a short loop of fixed length, which GCC would unroll and then fail to vectorise.
#if defined(__GNUC__) && !defined(__clang__) && !defined(__CUDACC__)
#define POUFLOW_KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define POUFLOW_KEEP_LOOP
#endif

namespace pouflow {

/// The signed integer type of sizes and indices.
using Index = Eigen::Index;

/// Values at a list of points, with one row for each point and one column for each component.
template <int Components>
using Field = Eigen::Matrix<double, Eigen::Dynamic, Components,
                            Components == 1 ? Eigen::ColMajor : Eigen::RowMajor>;
/// One number for each point.
using Scalars = Field<1>;
/// One 3-vector for each point.
using Vectors = Field<3>;
/// One 3 by 3 tensor for each point. Column 3 i + j holds the entry (i, j).
using Tensors = Field<9>;

namespace detail {

inline constexpr double pi = std::numbers::pi;

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline Vector3 at(const Vectors& field, Index i) { return {field(i, 0), field(i, 1), field(i, 2)}; }

inline void set_row(Vectors& field, Index i, const Vector3& value) {
  for (int k = 0; k < 3; ++k) field(i, k) = value[k];
}

inline void add_to_row(Vectors& field, Index i, const Vector3& value) {
  for (int k = 0; k < 3; ++k) field(i, k) += value[k];
}

/// The same for rows of three that lie one after the other, on the host or on a device.
POUFLOW_INLINE Vector3 at(const double* rows, Index i) {
  return {rows[3 * i], rows[3 * i + 1], rows[3 * i + 2]};
}

POUFLOW_INLINE void set_row(double* rows, Index i, const Vector3& value) {
  for (int k = 0; k < 3; ++k) rows[3 * i + k] = value[k];
}

/// A copy of the vectors that lie one after the other at `data`.
[[gnu::noinline]] inline Vectors vectors_at(const double* data, Index rows) {
  Vectors result(rows, 3);
  std::copy_n(data, 3 * rows, result.data());
  return result;
}

inline Vectors one_row(const Vector3& value) { return vectors_at(value.data(), 1); }

inline Matrix3 at(const Tensors& field, Index i) { return matrix_from_rows(field.data() + 9 * i); }

inline void set_row(Tensors& field, Index i, const Matrix3& value) {
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) field(i, 3 * row + column) = value(row, column);
  }
}

inline void require_finite(const Vector3& value, std::string_view name) {
  for (int k = 0; k < 3; ++k) require_finite(value[k], name);
}

inline void require_direction(const Vector3& value, std::string_view name) {
  require_finite(value, name);
  require(value.norm() > 0, name, " must not be the zero vector");
}

template <int Components>
bool all_finite(const Field<Components>& field) {
  return std::all_of(field.data(), field.data() + field.size(),
                     [](double x) { return std::isfinite(x); });
}

POUFLOW_SHARED inline bool all_finite(const Vector3& v) {
  return std::isfinite(v.x()) && std::isfinite(v.y()) && std::isfinite(v.z());
}

template <int Components>
void require_rows(const Field<Components>& field, Index rows, std::string_view name) {
  require(field.rows() == rows, name, " has ", field.rows(), " rows, but needs ", rows);
}

/// Concatenates the rows of the fields `pick(part)` of all parts.
template <std::movable Part, std::invocable<const Part&> Pick>
auto stacked(const std::vector<Part>& parts, const Pick& pick) {
  Index rows = 0;
  for (const Part& part : parts) rows += std::invoke(pick, part).rows();
  using Result = std::remove_cvref_t<std::invoke_result_t<Pick, const Part&>>;
  Result result(rows, Index{Result::ColsAtCompileTime});
  rows = 0;
  for (const Part& part : parts) {
    const Result& field = std::invoke(pick, part);
    std::copy_n(field.data(), field.size(), result.data() + rows * result.cols());
    rows += field.rows();
  }
  return result;
}

/// Copies the entries of a field, row after row, into one vector.
[[gnu::noinline]] inline Eigen::VectorXd flattened(const Vectors& field) {
  Eigen::VectorXd values(field.size());
  std::copy_n(field.data(), field.size(), values.data());
  return values;
}

inline Vectors unflatten(const Eigen::VectorXd& values) {
  return vectors_at(values.data(), values.size() / 3);
}

/// Completes a unit vector p to a right-handed orthonormal basis (first, second, p).
struct TangentBasis {
  Vector3 first, second;

  // The construction of Duff et al. (2017), which needs no root.
  POUFLOW_SHARED explicit TangentBasis(const Vector3& p) {
    const double sign = std::copysign(1.0, p.z());
    const double a = -1 / (sign + p.z());
    const double b = p.x() * p.y() * a;
    first = {1 + sign * p.x() * p.x() * a, sign * b, -sign * p.x()};
    second = {b, sign + p.y() * p.y() * a, -p.y()};
  }
};

}  // namespace detail
}  // namespace pouflow
