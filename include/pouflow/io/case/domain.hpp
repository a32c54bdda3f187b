#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/domain/choice.hpp"
#include "pouflow/io/case/table.hpp"
#include "pouflow/simulation/placement.hpp"

// The [domain] table of a case file, and the checks of capsules against its walls.
namespace pouflow::detail {

inline Confinement read_domain(CaseTable& table) {
  const std::string type = table.choice("type", {"tube", "slit", "channel", "vessel"}, false);
  if (type == "tube") return Tube{table.real("radius")};
  if (type == "slit") return Slit{table.real("half_width")};
  if (type == "channel") return Channel{table.real("half_width"), table.real("half_depth")};
  return Vessel{table.pairs("profile")};
}

/// Points in the fluid between walls, on which to try a flow. They lie all round the axis, over a
/// length of many widths.
inline Vectors points_across(const Domain& domain) {
  const std::vector<Vector3>& directions = sample_directions();
  const double width = domain.nearest_wall(Vector3::Zero())->distance;
  Vectors points(std::ssize(directions), 3);
  for (Index i = 0; i < points.rows(); ++i) {
    const Vector3 middle(20 * width * directions[i].z(), 0, 0);
    set_row(points, i, middle + domain.nearest_wall(middle)->distance / 2 * directions[i]);
  }
  return points;
}

/// Points of a capsule where it starts.
inline Vectors starting_points(const Capsule& capsule) {
  const Vector3 centroid = bounding_sphere(capsule.shape).centroid;
  const Matrix3 turn = rotation_matrix(capsule.rotation);
  Vectors points = sample(capsule.shape, shape_grid().points());
  for (Index i = 0; i < points.rows(); ++i)
    set_row(points, i, capsule.center + centroid + turn * (at(points, i) - centroid));
  return points;
}

/// A simulation checks this too, but no longer knows the line of the file.
inline void require_clear_of_walls(const Capsule& capsule, Index number, const Domain& domain) {
  if (!domain.has_walls()) return;
  const Vectors points = starting_points(capsule);
  double gap = INFINITY;
  for (Index i = 0; i < points.rows(); ++i)
    gap = std::min(gap, domain.nearest_wall(at(points, i))->distance);
  require(!(gap <= 0), "capsule ", number, " touches or lies behind the wall, by ", std::abs(gap),
          ": move its center, or make it smaller");
}

}  // namespace pouflow::detail
