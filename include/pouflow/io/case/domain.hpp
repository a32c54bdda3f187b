#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "pouflow/domain/choice.hpp"
#include "pouflow/io/case/table.hpp"
#include "pouflow/setup/placement.hpp"

// The [domain] table of a case file, and the checks of capsules against its walls.
namespace pouflow::detail {

inline Slit read_slit(CaseTable& table) {
  Slit slit{table.real("half_width")};
  if (!table.has("period")) return slit;
  const std::vector<double> lengths = table.list("period");
  require(lengths.size() == 2 && lengths[0] > 0 && lengths[1] > 0,
          "the period of a slit must be two positive numbers, as [Lx, Lz]");
  slit.period = {lengths[0], lengths[1]};
  return slit;
}

inline Confinement read_domain(CaseTable& table) {
  const std::string type =
      table.choice("type", {"tube", "slit", "channel", "vessel", "periodic"}, false);
  const auto period = [&] {
    if (!table.has("period")) return 0.0;
    const double length = table.real("period");
    require_positive(length, "period");
    return length;
  };
  if (type == "periodic") return Periodic{table.vector("size")};
  if (type == "tube") return Tube{table.real("radius"), period()};
  if (type == "slit") return read_slit(table);
  if (type == "channel")
    return Channel{table.real("half_width"), table.real("half_depth"), period()};
  return Vessel{table.pairs("profile"), period()};
}

/// Points in the fluid of a duct or a box, at which to test a flow. They lie all round the axis,
/// over a length of many widths.
inline Vectors points_across(const Domain& domain) {
  const std::vector<Vector3>& directions = sample_directions();
  const auto room = [&](const Vector3& x) {
    return domain.has_walls() ? domain.nearest_wall(x)->distance : domain.lattice().least_period();
  };
  const double width = room(Vector3::Zero());
  Vectors points(std::ssize(directions), 3);
  for (Index i = 0; i < points.rows(); ++i) {
    const Vector3 middle(20 * width * directions[i].z(), 0, 0);
    set_row(points, i, middle + room(middle) / 2 * directions[i]);
  }
  return points;
}

/// A simulation checks this too, but no longer knows the line of the file.
inline void require_clear_of_walls(const Capsule& capsule, Index number, const Domain& domain) {
  if (!domain.has_walls()) return;
  const double gap = starting_wall_gap(capsule, domain);
  require(!(gap <= 0), "capsule ", number, " touches or lies behind the wall, by ", std::abs(gap),
          ": move its center, or make it smaller");
}

}  // namespace pouflow::detail
