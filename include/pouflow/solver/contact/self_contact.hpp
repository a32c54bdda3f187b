#pragma once

#include "pouflow/discretization/surface_view.hpp"

namespace pouflow::detail {

/// Keeps two sheets of one surface from crossing, at a fold or a thin lip, where the grid does not
/// resolve the film between them. It acts within a `range`. It writes a velocity at the targets, in
/// units of the capsule's own speed, and returns whether any is not zero.
///
/// The targets are farther apart than the sheets. So the repulsion on a target is a weighted mean
/// over the nearby targets whose normals oppose its own.
template <Team T>
POUFLOW_SHARED bool self_repulsion(T team, const SurfaceView& surface, double range, double* to) {
  constexpr double strength = 10;  // at contact
  const Index count = surface.targets();
  const double width =
      2 * surface.scheme->target_spacing * std::sqrt(surface.area(team) / (4 * pi));
  const double weight_of_sheet = pi * width * width / 3;
  // Columns of floats make a quick vectorized screen, which rules out most targets.
  auto* const columns = team.template scratch<float>(6 * count);
  team.for_each(count, [&](Index i) {
    for (int k = 0; k < 3; ++k) {
      columns[k * count + i] =
          static_cast<float>((surface.points[3 * i + k] - surface.center[k]) / width);
      columns[(3 + k) * count + i] = static_cast<float>(surface.normals[3 * i + k]);
    }
  });
  const auto may_touch = [=](Index i) {
    const auto apart = [=](int k, Index j) {
      return columns[k * count + j] - columns[k * count + i];
    };
    const auto along = [=](int k, Index j) {
      return columns[k * count + j] * columns[k * count + i];
    };
    int hits = 0;
    for (Index j = 0; j < count; ++j) {
      const float square =
          apart(0, j) * apart(0, j) + apart(1, j) * apart(1, j) + apart(2, j) * apart(2, j);
      hits += static_cast<int>(square < 1.001F) &
              static_cast<int>(along(3, j) + along(4, j) + along(5, j) < 1e-3F);
    }
    return hits > 0;
  };
  team.for_each(count, [&](Index i) {
    const Vector3 x = at(surface.points, i), normal = at(surface.normals, i);
    Vector3 sum = uniform_vector(0);
    for (Index j = may_touch(i) ? 0 : count; j < count; ++j) {
      const Vector3 offset = x - at(surface.points, j);
      const double nearness = 1 - dot(offset, offset) / (width * width);
      const double facing = -dot(normal, at(surface.normals, j));
      if (nearness <= 0 || facing <= 0) continue;
      const Vector3 across = unit(normal - at(surface.normals, j));
      const double gap = dot(offset, across);
      const double depth = nearness * std::max(0.0, 1 - std::abs(gap) / range);
      // The push changes sign with the gap, so fade it to zero there to keep it continuous.
      const double side = std::max(-1.0, std::min(5 * gap / range, 1.0));
      sum += surface.area_weight(j) * side * depth * depth * facing * across;
    }
    set_row(to, i, strength / weight_of_sheet * sum);
  });
  return team.largest(3 * count, [=](Index i) { return std::abs(to[i]); }) > 0;
}

}  // namespace pouflow::detail
