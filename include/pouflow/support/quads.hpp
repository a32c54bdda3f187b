#pragma once

#include <concepts>
#include <cstring>
#include <vector>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// A vector padded to four numbers, and two of those side by side. Each fills one or two SIMD
/// registers.
using Quad = Eigen::Array4d;
using TwoQuads = Eigen::Array<double, 8, 1>;

template <class T>
concept Quads = std::same_as<T, Quad> || std::same_as<T, TwoQuads>;

/// The padding has no meaning. One load is several times faster than a vector built from numbers.
POUFLOW_HOST_INLINE Quad quad_at(const Vectors& field, Index i) {
  if (i + 1 < field.rows()) return Quad::Map(&field(i, 0));
  return {field(i, 0), field(i, 1), field(i, 2), 0};
}

/// Stores the first three lanes of a quad.
POUFLOW_HOST_INLINE void put_quad(const double* quad, Index i, Vectors& field) {
  std::memcpy(&field(i, 0), quad, 3 * sizeof(double));
}

/// The standard allocator is slow for over-aligned types.
template <std::copyable T>
using AlignedVector = std::vector<T, Eigen::aligned_allocator<T>>;

POUFLOW_HOST_INLINE TwoQuads side_by_side(const Quad& first, const Quad& second) {
  TwoQuads both;
  both.head<4>() = first;
  both.tail<4>() = second;
  return both;
}

}  // namespace pouflow::detail
