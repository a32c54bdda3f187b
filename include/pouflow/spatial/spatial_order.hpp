#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/spatial/bounds.hpp"

namespace pouflow::detail {

inline std::vector<Index> identity_order(Index count) {
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), Index{0});
  return order;
}

/// The longest axis of the bounding box of the points that `order` lists.
inline Index widest_axis(const Vectors& points, std::span<const Index> order) {
  Bounds box;
  for (const Index i : order) box.include(at(points, i));
  const Vector3 sides = box.high - box.low;
  return std::max_element(sides.data(), sides.data() + 3) - sides.data();
}

/// Moves the `count` points that are lowest along the widest axis to the front.
inline void bisect(const Vectors& points, std::span<Index> order, Index count) {
  const Index axis = widest_axis(points, order);
  std::nth_element(order.begin(), order.begin() + count, order.end(), [&](Index a, Index b) {
    return std::pair(points(a, axis), a) < std::pair(points(b, axis), b);
  });
}

inline void sort_spatially(const Vectors& points, std::span<Index> order, Index shortest = 16) {
  const auto size = static_cast<Index>(order.size());
  if (size <= shortest) return;
  const Index unit = size > 32 ? 32 : static_cast<Index>(std::bit_floor(order.size() - 1));
  const Index half = (size / unit + 1) / 2 * unit;
  bisect(points, order, half);
  sort_spatially(points, order.first(half), shortest);
  sort_spatially(points, order.subspan(half), shortest);
}

/// An order in which the aligned runs of 32 points are compact, and their halves in turn down to
/// the `shortest`. That speeds up the pair sums.
inline std::vector<Index> spatial_order(const Vectors& points, Index shortest = 16) {
  auto order = identity_order(points.rows());
  sort_spatially(points, order, shortest);
  return order;
}

template <int Components>
Field<Components> gather(const Field<Components>& field, std::span<const Index> rows) {
  Field<Components> result(static_cast<Index>(rows.size()), field.cols());
  for (Index i = 0; i < result.rows(); ++i)
    std::memcpy(result.data() + i * Components, field.data() + rows[i] * Components,
                Components * sizeof(double));
  return result;
}

/// The transpose of `gather`: adds each of the values to its row of the field.
inline void scatter_add(const Vectors& values, std::span<const Index> rows, Vectors& field) {
  for (Index i = 0; i < values.rows(); ++i) add_to_row(field, rows[i], at(values, i));
}

}  // namespace pouflow::detail
