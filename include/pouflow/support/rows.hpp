#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "pouflow/support/arrays.hpp"

// Common operations on whole fields, as plain functions. An Eigen expression is slow to compile,
// and is compiled again wherever it stands; these compile once.
namespace pouflow::detail {

template <int Components = 3>
[[gnu::noinline]] Field<Components> filled(Index rows, double value) {
  Field<Components> result(rows, Components);
  std::fill_n(result.data(), result.size(), value);
  return result;
}

template <int Components = 3>
Field<Components> zeros(Index rows) {
  return filled<Components>(rows, 0);
}

inline double sum_of(const Scalars& values) {
  return std::accumulate(values.data(), values.data() + values.size(), 0.0);
}

/// The largest of some non-negative values; zero if there are none.
[[gnu::noinline]] inline double largest_of(const Scalars& values) {
  double largest = 0;
  for (Index i = 0; i < values.size(); ++i) largest = std::max(largest, values[i]);
  return largest;
}

/// The entrywise product.
template <int Components>
[[gnu::noinline]] Field<Components> products(Field<Components> a, const Field<Components>& b) {
  for (Index i = 0; i < a.size(); ++i) a.data()[i] *= b.data()[i];
  return a;
}

template <int Components>
[[gnu::noinline]] Field<Components> quotients(Field<Components> a, const Field<Components>& b) {
  for (Index i = 0; i < a.size(); ++i) a.data()[i] /= b.data()[i];
  return a;
}

/// Row i times factors[i].
[[gnu::noinline]] inline Vectors scaled_rows(const Scalars& factors, Vectors field) {
  for (Index i = 0; i < field.rows(); ++i) set_row(field, i, factors[i] * at(field, i));
  return field;
}

template <int Components>
[[gnu::noinline]] Field<Components> scaled(double factor, Field<Components> field) {
  for (Index i = 0; i < field.size(); ++i) field.data()[i] *= factor;
  return field;
}

[[gnu::noinline]] inline Vectors translated(Vectors field, const Vector3& offset) {
  for (Index i = 0; i < field.rows(); ++i) add_to_row(field, i, offset);
  return field;
}

/// to += factor * term
template <int Components>
[[gnu::noinline]] void add_scaled(Field<Components>& to, double factor,
                                  const Field<Components>& term) {
  for (Index i = 0; i < to.size(); ++i) to.data()[i] += factor * term.data()[i];
}

/// base + factor * term
template <int Components>
Field<Components> plus_scaled(Field<Components> base, double factor,
                              const Field<Components>& term) {
  add_scaled(base, factor, term);
  return base;
}

[[gnu::noinline]] inline Scalars row_dots(const Vectors& a, const Vectors& b) {
  Scalars result(a.rows());
  for (Index i = 0; i < a.rows(); ++i) result[i] = dot(at(a, i), at(b, i));
  return result;
}

[[gnu::noinline]] inline Scalars row_norms(const Vectors& field) {
  Scalars result = row_dots(field, field);
  for (Index i = 0; i < result.size(); ++i) result[i] = std::sqrt(result[i]);
  return result;
}

inline Vectors unit_rows(const Vectors& field) {
  Scalars factors = row_norms(field);
  for (Index i = 0; i < factors.size(); ++i) factors[i] = 1 / factors[i];
  return scaled_rows(factors, field);
}

[[gnu::noinline]] inline double sum_of_products(const double* a, const double* b, Index count) {
  // Separate partial sums fill the vectors, and hide the latency of an addition.
  using Sums = Eigen::Array<double, 16, 1>;
  Sums sums = Sums::Zero();
  Index i = 0;
  for (; i + 16 <= count; i += 16) sums += Sums::Map(a + i) * Sums::Map(b + i);
  double rest = 0;
  for (; i < count; ++i) rest += a[i] * b[i];
  return sums.sum() + rest;
}

/// The sum of the products of all entries.
template <int Components>
double inner(const Field<Components>& a, const Field<Components>& b) {
  return sum_of_products(a.data(), b.data(), a.size());
}

/// The root of the sum of the squares of all entries.
inline double frobenius_norm(const Vectors& field) { return std::sqrt(inner(field, field)); }

/// The sum of weights[i] times row i.
[[gnu::noinline]] inline Vector3 weighted_sum(const Scalars& weights, const Vectors& field) {
  Vector3 sum(0, 0, 0);
  for (Index i = 0; i < field.rows(); ++i) {
    for (int k = 0; k < 3; ++k) sum[k] += weights[i] * field(i, k);
  }
  return sum;
}

/// The sum of weights[i] a_i b_i^T over the rows.
[[gnu::noinline]] inline Matrix3 weighted_outer_sum(const Scalars& weights, const Vectors& a,
                                                    const Vectors& b) {
  Matrix3 sum = isotropic(0);
  for (Index i = 0; i < a.rows(); ++i) {
    for (int k = 0; k < 9; ++k) sum(k / 3, k % 3) += weights[i] * a(i, k / 3) * b(i, k % 3);
  }
  return sum;
}

inline Vector3 row_mean(const Vectors& field) {
  return weighted_sum(filled<1>(field.rows(), 1 / static_cast<double>(field.rows())), field);
}

template <int Components>
Scalars column(const Field<Components>& field, int k) {
  Scalars result(field.rows());
  for (Index i = 0; i < field.rows(); ++i) result[i] = field(i, k);
  return result;
}

/// Concatenates the rows of two fields.
[[gnu::noinline]] inline Vectors joined(const Vectors& upper, const Vectors& lower) {
  Vectors result(upper.rows() + lower.rows(), 3);
  std::copy_n(lower.data(), lower.size(), std::copy_n(upper.data(), upper.size(), result.data()));
  return result;
}

inline Vectors row_range(const Vectors& field, Index first, Index count) {
  return vectors_at(field.data() + 3 * first, count);
}

inline Vectors as_rows(const std::vector<Vector3>& points) {
  return points.empty() ? zeros(0) : vectors_at(points.front().data(), std::ssize(points));
}

}  // namespace pouflow::detail
