#pragma once

#include <algorithm>
#include <array>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/device_inline.hpp"

// Arithmetic on several rows of a field at once. A formula for one row waits for each of its roots
// and divisions, and uses one lane of a SIMD register.
namespace pouflow::detail {

/// A number for each of `size` consecutive rows.
struct Wide {
  static constexpr int size = EIGEN_MAX_STATIC_ALIGN_BYTES >= 64 ? 8 : 4;
  using Lanes = Eigen::Array<double, size, 1>;
  Lanes lanes;

  Wide() {}  // NOLINT(modernize-use-equals-default): that would fill arrays of them with zeros
  POUFLOW_HOST_INLINE Wide(double value) : lanes(Lanes::Constant(value)) {}
  // NOLINTNEXTLINE(modernize-pass-by-value): Eigen's aligned arrays go by reference
  POUFLOW_HOST_INLINE explicit Wide(const Lanes& values) : lanes(values) {}

  POUFLOW_HOST_INLINE friend Wide operator+(const Wide& a, const Wide& b) {
    return Wide(a.lanes + b.lanes);
  }
  POUFLOW_HOST_INLINE friend Wide operator-(const Wide& a, const Wide& b) {
    return Wide(a.lanes - b.lanes);
  }
  POUFLOW_HOST_INLINE friend Wide operator*(const Wide& a, const Wide& b) {
    return Wide(a.lanes * b.lanes);
  }
  POUFLOW_HOST_INLINE friend Wide operator/(const Wide& a, const Wide& b) {
    return Wide(a.lanes / b.lanes);
  }
  POUFLOW_HOST_INLINE Wide root() const { return Wide(lanes.sqrt()); }
};

struct WideVector {
  Wide x, y, z;

  POUFLOW_HOST_INLINE static WideVector at(const Wide* values) {
    return {values[0], values[1], values[2]};
  }

  POUFLOW_HOST_INLINE friend WideVector operator+(const WideVector& a, const WideVector& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
  }
  POUFLOW_HOST_INLINE friend WideVector operator*(const Wide& s, const WideVector& a) {
    return {s * a.x, s * a.y, s * a.z};
  }
  POUFLOW_HOST_INLINE friend Wide dot(const WideVector& a, const WideVector& b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
  }
  POUFLOW_HOST_INLINE friend WideVector cross(const WideVector& a, const WideVector& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
};

/// The product of a tensor, row after row, and a vector.
POUFLOW_HOST_INLINE WideVector times(const std::array<Wide, 9>& tensor, const WideVector& v) {
  return {dot(WideVector::at(tensor.data()), v), dot(WideVector::at(&tensor[3]), v),
          dot(WideVector::at(&tensor[6]), v)};
}

/// The rows of a field from `first` on. Past its end the last one repeats.
template <int Components>
POUFLOW_HOST_INLINE std::array<Wide, Components> wide_rows(const Field<Components>& field,
                                                           Index first) {
  std::array<Wide, Components> columns;
  const Index last = field.rows() - 1;
  for (int k = 0; k < Wide::size; ++k) {
    const double* row = field.data() + std::min(first + k, last) * Components;
    POUFLOW_UNROLL
    for (int c = 0; c < Components; ++c) columns[c].lanes[k] = row[c];
  }
  return columns;
}

template <int Components>
POUFLOW_HOST_INLINE void set_rows(Field<Components>& field, Index first, const Wide* columns) {
  const Index count = std::min<Index>(Wide::size, field.rows() - first);
  double* row = field.data() + first * Components;
  for (Index k = 0; k < count; ++k, row += Components) {
    POUFLOW_UNROLL
    for (int c = 0; c < Components; ++c) row[c] = columns[c].lanes[k];
  }
}

}  // namespace pouflow::detail
