#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "pouflow/spatial/bounds.hpp"

namespace pouflow::detail {

/// A piece of wall for pictures: a grid of points, row after row.
struct WallSheet {
  Vectors points;
  Index columns;

  /// Samples a map of the unit square.
  WallSheet(Index rows, Index row_length, const std::function<Vector3(double, double)>& map)
      : points(rows * row_length, 3), columns(row_length) {
    const auto share = [](Index i, Index count) {
      return static_cast<double>(i) / static_cast<double>(count - 1);
    };
    for (Index i = 0; i < points.rows(); ++i)
      set_row(points, i, map(share(i / columns, rows), share(i % columns, columns)));
  }

  /// The first corner i of each face. The others are i + 1, i + columns and i + columns + 1.
  std::vector<Index> faces() const {
    std::vector<Index> corners;
    for (Index i = 0; i + columns < points.rows(); ++i) {
      if ((i + 1) % columns != 0) corners.push_back(i);
    }
    return corners;
  }

  /// A plane of constant y that spans a region along x and z.
  static WallSheet plane(const Bounds& region, double y) {
    return {2, 2, [&](double u, double v) {
              return Vector3(std::lerp(region.low.x(), region.high.x(), u), y,
                             std::lerp(region.low.z(), region.high.z(), v));
            }};
  }
};

}  // namespace pouflow::detail
