#pragma once

#include <concepts>
#include <vector>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// A vector padded to four numbers, and two of those side by side. Each fills one or two SIMD
/// registers.
using Quad = Eigen::Array4d;
using TwoQuads = Eigen::Array<double, 8, 1>;

/// The numbers that a transform carries together.
template <class T>
concept Lanes = std::same_as<T, double> || std::same_as<T, Quad> || std::same_as<T, TwoQuads>;

template <Lanes L>
POUFLOW_INLINE L zero_lanes() {
  if constexpr (std::same_as<L, double>) {
    return 0;
  } else {
    return L::Zero();
  }
}

POUFLOW_INLINE Quad load_quad(const double* values) { return Eigen::Map<const Quad>(values); }

/// Row i of `count` rows of three. The padding has no meaning. One load is several times faster
/// than a vector built from numbers.
POUFLOW_INLINE Quad quad_at(const double* rows, Index i, Index count) {
  if (i + 1 < count) return load_quad(rows + 3 * i);
  return {rows[3 * i], rows[3 * i + 1], rows[3 * i + 2], 0};
}

/// Stores the first three lanes of a quad as row i.
POUFLOW_INLINE void put_quad(const double* quad, Index i, double* rows) {
  rows[3 * i] = quad[0];
  rows[3 * i + 1] = quad[1];
  rows[3 * i + 2] = quad[2];
}

/// The standard allocator is slow for over-aligned types.
template <std::copyable T>
using AlignedVector = std::vector<T, Eigen::aligned_allocator<T>>;

POUFLOW_INLINE TwoQuads side_by_side(const Quad& first, const Quad& second) {
  TwoQuads both;
  both.head<4>() = first;
  both.tail<4>() = second;
  return both;
}

}  // namespace pouflow::detail
