#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <type_traits>

#include "pouflow/support/device_inline.hpp"
#include "pouflow/support/eigen.hpp"

// Arithmetic on 3-vectors and 3 by 3 matrices that returns plain values. Within `detail`, overload
// resolution prefers these operators to Eigen's. Eigen's build a new type for every formula, which
// gains nothing at this size and is most of what makes its code slow to compile.
namespace pouflow {

/// A point or a vector in space.
using Vector3 = Eigen::Vector3d;
/// A 3 by 3 matrix.
using Matrix3 = Eigen::Matrix3d;

namespace detail {

template <class T>
concept Small = std::same_as<T, Vector3> || std::same_as<T, Matrix3>;

template <class T>
concept Factor = std::is_arithmetic_v<T>;

template <Small T>
POUFLOW_SHARED T& operator+=(T& a, const T& b) {
  for (int k = 0; k < T::SizeAtCompileTime; ++k) a.data()[k] += b.data()[k];
  return a;
}

template <Small T>
POUFLOW_SHARED T& operator-=(T& a, const T& b) {
  for (int k = 0; k < T::SizeAtCompileTime; ++k) a.data()[k] -= b.data()[k];
  return a;
}

template <Small T>
POUFLOW_SHARED T operator+(const T& a, const T& b) {
  T result;
  for (int k = 0; k < T::SizeAtCompileTime; ++k) result.data()[k] = a.data()[k] + b.data()[k];
  return result;
}

template <Small T>
POUFLOW_SHARED T operator-(const T& a, const T& b) {
  T result;
  for (int k = 0; k < T::SizeAtCompileTime; ++k) result.data()[k] = a.data()[k] - b.data()[k];
  return result;
}

template <Factor F, Small T>
POUFLOW_SHARED T operator*(const F& factor, const T& a) {
  T result;
  for (int k = 0; k < T::SizeAtCompileTime; ++k)
    result.data()[k] = static_cast<double>(factor) * a.data()[k];
  return result;
}

template <Small T, Factor F>
POUFLOW_SHARED T operator*(const T& a, const F& factor) {
  return factor * a;
}

template <Small T, Factor F>
POUFLOW_SHARED T operator/(const T& a, const F& divisor) {
  T result;
  for (int k = 0; k < T::SizeAtCompileTime; ++k)
    result.data()[k] = a.data()[k] / static_cast<double>(divisor);
  return result;
}

template <Small T>
POUFLOW_SHARED T operator-(const T& a) {
  return -1.0 * a;
}

/// A matrix times a vector or a matrix.
template <std::same_as<Matrix3> M, Small T>
POUFLOW_INLINE T operator*(const M& a, const T& b) {
  T result;
  for (int j = 0; j < T::ColsAtCompileTime; ++j) {
    for (int i = 0; i < 3; ++i)
      result(i, j) = a(i, 0) * b(0, j) + a(i, 1) * b(1, j) + a(i, 2) * b(2, j);
  }
  return result;
}

POUFLOW_SHARED inline double dot(const Vector3& a, const Vector3& b) {
  return a.x() * b.x() + a.y() * b.y() + a.z() * b.z();
}

POUFLOW_SHARED inline Vector3 cross(const Vector3& a, const Vector3& b) {
  return {a.y() * b.z() - a.z() * b.y(), a.z() * b.x() - a.x() * b.z(),
          a.x() * b.y() - a.y() * b.x()};
}

POUFLOW_SHARED inline Vector3 unit(const Vector3& a) { return a / std::sqrt(dot(a, a)); }

/// The unit vector along x, y or z.
POUFLOW_SHARED inline Vector3 axis_vector(int k) {
  return {k == 0 ? 1.0 : 0, k == 1 ? 1.0 : 0, k == 2 ? 1.0 : 0};
}

POUFLOW_SHARED inline Vector3 uniform_vector(double value) { return {value, value, value}; }

POUFLOW_SHARED inline Vector3 lower_corner(const Vector3& a, const Vector3& b) {
  return {std::min(a.x(), b.x()), std::min(a.y(), b.y()), std::min(a.z(), b.z())};
}

POUFLOW_SHARED inline Vector3 upper_corner(const Vector3& a, const Vector3& b) {
  return {std::max(a.x(), b.x()), std::max(a.y(), b.y()), std::max(a.z(), b.z())};
}

inline double largest_component(const Vector3& a) { return std::max({a.x(), a.y(), a.z()}); }

/// a b^T
POUFLOW_SHARED inline Matrix3 outer(const Vector3& a, const Vector3& b) {
  Matrix3 result;
  // Here and below, GCC would vectorize a single loop over nine entries with slow gathers.
  for (int j = 0; j < 3; ++j) {
    for (int i = 0; i < 3; ++i) result.data()[3 * j + i] = a[i] * b[j];
  }
  return result;
}

/// The matrix with these nine values, row after row.
POUFLOW_SHARED inline Matrix3 matrix_from_rows(const double* values) {
  Matrix3 result;
  for (int j = 0; j < 3; ++j) {
    for (int i = 0; i < 3; ++i) result.data()[3 * j + i] = values[3 * i + j];
  }
  return result;
}

POUFLOW_SHARED inline Matrix3 transposed(const Matrix3& a) { return matrix_from_rows(a.data()); }

/// The identity times a value.
POUFLOW_SHARED inline Matrix3 isotropic(double value) {
  Matrix3 result;
  for (int j = 0; j < 3; ++j) {
    for (int i = 0; i < 3; ++i) result.data()[3 * j + i] = i == j ? value : 0;
  }
  return result;
}

/// The matrix of a rotation given as an axis times an angle in radians (Rodrigues's formula).
inline Matrix3 rotation_matrix(const Vector3& rotation) {
  const double angle = std::hypot(rotation.x(), rotation.y(), rotation.z());
  if (angle == 0) return isotropic(1);
  const Vector3 axis = rotation / angle;
  Matrix3 result = isotropic(std::cos(angle)) + (1 - std::cos(angle)) * outer(axis, axis);
  for (int k = 0; k < 3; ++k)
    result += std::sin(angle) * outer(cross(axis, axis_vector(k)), axis_vector(k));
  return result;
}

/// The inverse of `rotation_matrix`, through the quaternion's largest component (Shepperd, 1978).
inline Vector3 rotation_vector(const Matrix3& m) {
  const double trace = m(0, 0) + m(1, 1) + m(2, 2);
  Vector3 axis(m(2, 1) - m(1, 2), m(0, 2) - m(2, 0), m(1, 0) - m(0, 1));
  double real = 1 + trace;
  const int k = m(0, 0) > std::max(m(1, 1), m(2, 2)) ? 0 : m(1, 1) > m(2, 2) ? 1 : 2;
  if (m(k, k) > trace) {
    real = axis[k];
    for (int j = 0; j < 3; ++j) axis[j] = m(j, k) + m(k, j) + (j == k ? 1 - trace : 0);
  }
  const double length = std::sqrt(dot(axis, axis));
  return length > 0 ? std::copysign(2 * std::atan2(length, std::abs(real)), real) / length * axis
                    : axis;
}

}  // namespace detail
}  // namespace pouflow
