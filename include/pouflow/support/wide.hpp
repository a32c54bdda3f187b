#pragma once

#include <algorithm>
#include <array>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/device_inline.hpp"

// Arithmetic on several rows of a field at once. A formula for one row waits for each of its roots
// and divisions, and uses one lane of a SIMD register.
namespace pouflow::detail {

/// A number for each of `size` consecutive rows. A GPU has a thread for each row.
struct Wide {
#ifdef __CUDA_ARCH__
  static constexpr int size = 1;
#else
  static constexpr int size = EIGEN_MAX_STATIC_ALIGN_BYTES >= 64 ? 8 : 4;
#endif
  using Lanes = Eigen::Array<double, size, 1>;
  Lanes lanes;

  // NOLINTNEXTLINE(modernize-use-equals-default): that would fill arrays of them with zeros
  POUFLOW_INLINE Wide() {}
  POUFLOW_INLINE Wide(double value) : lanes(Lanes::Constant(value)) {}
  // NOLINTNEXTLINE(modernize-pass-by-value): Eigen's aligned arrays go by reference
  POUFLOW_INLINE explicit Wide(const Lanes& values) : lanes(values) {}

  POUFLOW_INLINE friend Wide operator+(const Wide& a, const Wide& b) {
    return Wide(a.lanes + b.lanes);
  }
  POUFLOW_INLINE friend Wide operator-(const Wide& a, const Wide& b) {
    return Wide(a.lanes - b.lanes);
  }
  POUFLOW_INLINE friend Wide operator*(const Wide& a, const Wide& b) {
    return Wide(a.lanes * b.lanes);
  }
  POUFLOW_INLINE friend Wide operator/(const Wide& a, const Wide& b) {
    return Wide(a.lanes / b.lanes);
  }
  POUFLOW_INLINE Wide root() const { return Wide(lanes.sqrt()); }
};

struct WideVector {
  Wide x, y, z;

  POUFLOW_INLINE static WideVector at(const Wide* values) {
    return {values[0], values[1], values[2]};
  }

  POUFLOW_INLINE friend WideVector operator+(const WideVector& a, const WideVector& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
  }
  POUFLOW_INLINE friend WideVector operator*(const Wide& s, const WideVector& a) {
    return {s * a.x, s * a.y, s * a.z};
  }
  POUFLOW_INLINE friend Wide dot(const WideVector& a, const WideVector& b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
  }
  POUFLOW_INLINE friend WideVector cross(const WideVector& a, const WideVector& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
};

/// The product of a tensor, row after row, and a vector.
POUFLOW_INLINE WideVector times(const std::array<Wide, 9>& tensor, const WideVector& v) {
  return {dot(WideVector::at(tensor.data()), v), dot(WideVector::at(&tensor[3]), v),
          dot(WideVector::at(&tensor[6]), v)};
}

/// The rows of a field of `count` rows, from `first` on. Past its end the last one repeats.
template <int Components>
POUFLOW_INLINE std::array<Wide, Components> wide_rows(const double* field, Index count,
                                                      Index first) {
  std::array<Wide, Components> columns;
  for (int k = 0; k < Wide::size; ++k) {
    const double* row = field + std::min(first + k, count - 1) * Components;
    POUFLOW_UNROLL
    for (int c = 0; c < Components; ++c) columns[c].lanes[k] = row[c];
  }
  return columns;
}

template <std::size_t Components>
POUFLOW_INLINE void set_rows(double* field, Index count, Index first,
                             const std::array<Wide, Components>& columns) {
  const Index rows = std::min(Index{Wide::size}, count - first);
  double* row = field + first * Components;
  for (Index k = 0; k < rows; ++k, row += Components) {
    POUFLOW_UNROLL
    for (std::size_t c = 0; c < Components; ++c) row[c] = columns[c].lanes[k];
  }
}

}  // namespace pouflow::detail
