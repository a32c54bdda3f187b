#pragma once

#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "pouflow/domain/ducts/container/windowed_walls.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/stokes/backends/cpu.hpp"
#include "pouflow/stokes/device/copied_sums.hpp"

namespace pouflow::detail {

/// The flow of a container's Stokeslets at points about its origin. They nearly cancel, which would
/// amplify the error of a fast sum, so the sums are direct. A device takes one large
/// sum. On the CPU, the points of each cell of the meridian plane take the rings that they need.
inline Vectors wall_flow(const WindowedWalls::Factorised& wall, const Vectors& strengths,
                         const Vectors& points, Precision precision, const Executor& executor) {
  if (executor.device() != nullptr)
    return device_direct_sum(executor, {.sources = {wall.container.points(), strengths},
                                        .targets = points,
                                        .plain_precision = precision});
  // The cells do not depend on the points, so neither does the flow at any one of them.
  const double side = 6 * wall.container.spacing();
  std::map<std::pair<double, double>, std::vector<Index>> by_corner;
  for (Index i = 0; i < points.rows(); ++i) {
    const Vector3 place = wall.rings.in_meridian(at(points, i)) / side;
    by_corner[{std::floor(place.x()), std::floor(place.y())}].push_back(i);
  }
  const std::vector<std::pair<std::pair<double, double>, std::vector<Index>>> cells(
      by_corner.begin(), by_corner.end());
  const Vectors forces = wall.rings.anterpolated(strengths);
  Vectors flow = zeros(points.rows());
  for_each_sum(std::ssize(cells), [&](Index k) {
    const auto& [corner, rows] = cells[k];
    const std::vector<Index> sources = wall.rings.rows_for(
        Bounds::cube(side * Vector3(corner.first + 0.5, corner.second + 0.5, 0), side / 2));
    scatter_add(Cpu{}({.sources = {gather(wall.rings.points(), sources), gather(forces, sources)},
                       .targets = gather(points, rows),
                       .plain_precision = precision}),
                rows, flow);
  });
  return flow;
}

}  // namespace pouflow::detail
