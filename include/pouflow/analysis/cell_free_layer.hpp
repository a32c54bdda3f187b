#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pouflow/domain/domain.hpp"
#include "pouflow/solver/capsule_set.hpp"
#include "pouflow/surface/closest_point.hpp"

namespace pouflow::detail {

/// A midpoint rule on the walls of one period.
struct WallRule {
  std::vector<Vector3> points;
  std::vector<double> areas;

  /// The points are at most `spacing` apart, except across a long, thin face, where they are spread
  /// so that each stands for about `least_area` or more.
  WallRule(const Domain& domain, double spacing, double least_area) {
    const Vector3 half = domain.unit_cell().periods / 2;
    for (const WallSheet& sheet : domain.sheets({-half, half})) {
      const Index n = sheet.columns;
      for (const Index i : sheet.faces()) {
        const Vector3 corner = at(sheet.points, i);
        add_face(corner, at(sheet.points, i + 1) - corner, at(sheet.points, i + n) - corner,
                 spacing, least_area);
      }
    }
    // The faces of a curved wall are chords, so project the points onto the wall.
    for (Vector3& x : points) {
      const NearestWall wall = *domain.nearest_wall(x);
      x -= wall.distance * wall.normal;
    }
  }

 private:
  void add_face(const Vector3& corner, const Vector3& a, const Vector3& b, double spacing,
                double least_area) {
    const double along_a = std::ceil(a.norm() / spacing);
    const double along_b = std::ceil(b.norm() / std::max(spacing, least_area * along_a / a.norm()));
    for (int i = 0; i < along_a; ++i) {
      for (int j = 0; j < along_b; ++j)
        points.push_back(corner + (i + 0.5) / along_a * a + (j + 0.5) / along_b * b);
    }
    areas.resize(points.size(), cross(a, b).norm() / (along_a * along_b));
  }
};

/// The distance to the nearest capsule, averaged over the walls of a periodic duct. `radius` is a
/// typical capsule's. All ranks must call this.
inline double cell_free_layer(const Domain& domain, const CapsuleSet& capsules, double radius,
                              const Communicator& communicator) {
  const Domain::UnitCell cell = domain.unit_cell();
  // Far from any capsule the distance is smooth, so a wide or long duct takes fewer points.
  const double width = domain.nearest_wall(uniform_vector(0))->distance;
  const double least_area = cell.volume / width / 5e4;
  const WallRule rule(domain, std::max(radius / 4, std::sqrt(least_area)), least_area);
  Bounds walls;
  for (const Vector3& x : rule.points) walls.include(x);
  // Every capsule has an image within one period, between the walls.
  const double farthest = cell.periods.norm() + (walls.high - walls.low).norm();
  std::vector<Projection> projections;
  for (const SurfaceState& surface : capsules.local()) projections.emplace_back(surface);
  // Negated distances, so that the maximum over the ranks gives the least distance.
  std::vector<double> negated(rule.points.size());
  parallel_for(std::ssize(negated), [&](Index i) {
    const Vector3& x = rule.points[i];
    double least = farthest;
    capsules.balls().search(x, least, [&](const PeriodicImage& image) {
      if (image.index >= capsules.local_count()) return least;
      const Vector3 there = x - image.shift;
      const Vector3 start = NearestTarget(capsules[image.index])(there).closest.direction;
      return least =
                 std::min(least, projections[image.index].closest_point(there, start, 0).distance);
    });
    negated[i] = -least;
  });
  communicator.all_reduce(negated, Communicator::Reduction::maximum);
  double sum = 0, area = 0;
  for (std::size_t i = 0; i < negated.size(); ++i) {
    sum -= rule.areas[i] * negated[i];
    area += rule.areas[i];
  }
  return sum / area;
}

}  // namespace pouflow::detail
