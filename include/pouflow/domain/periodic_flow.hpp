#pragma once

#include "pouflow/domain/domain.hpp"
#include "pouflow/support/lattice.hpp"
#include "pouflow/support/rows.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

// The ambient flows that fit a periodic domain.

namespace pouflow::detail {

/// That at which a flow moves each layer of a lattice along x, on the one below.
inline double sliding_speed(const Lattice& lattice, const FlowField& flow) {
  const Vectors ends = flow(as_rows({uniform_vector(0), {0, lattice.periods().y(), 0}}));
  return ends(1, 0) - ends(0, 0);
}

/// That of a Stokes flow over one period of a duct, over the viscosity. It balances the Laplacian
/// across the duct of the flow's mean along x, which a circle about the axis gives exactly.
inline double pressure_drop_of(const Domain& duct, const FlowField& flow) {
  const double period = duct.unit_cell().periods.x();
  const auto on_axis = [&](int i, int count) { return Vector3(period * i / count, 0, 0); };
  double radius = INFINITY;
  for (int i = 0; i < 4096; ++i)
    radius = std::min(radius, duct.nearest_wall(on_axis(i, 4096))->distance / 2);
  const auto count = static_cast<int>(std::clamp(8 * period / radius, 16.0, 4096.0));
  constexpr int around = 20;
  std::vector<Vector3> axis, circles;
  for (int i = 0; i < count; ++i) {
    axis.push_back(on_axis(i, count));
    for (int k = 0; k < around; ++k) {
      const double angle = 2 * pi * k / around;
      circles.push_back(axis.back() + radius * Vector3(0, std::cos(angle), std::sin(angle)));
    }
  }
  return 4 * period * (row_mean(flow(as_rows(axis))) - row_mean(flow(as_rows(circles)))).x() /
         (radius * radius);
}

/// Which rule of a domain or its lattice a flow breaks near some points; empty if it breaks none.
inline std::string ambient_violation(const Domain& domain, const Lattice& lattice,
                                     const Vectors& points, const FlowField& flow) {
  std::string violation = domain.flow_violation(points, flow);
  if (!violation.empty() || !lattice.repeats()) return violation;
  const Vectors here = flow(points);
  for (int k = 0; k < 3; ++k) {
    if (lattice.periods()[k] == 0) continue;
    const Vectors there = flow(translated(points, lattice.generator(k)));
    const Vectors expected = translated(here, {k == 1 ? sliding_speed(lattice, flow) : 0, 0, 0});
    if (!(frobenius_norm(plus_scaled(there, -1, expected)) >
          1e-9 * (frobenius_norm(here) + frobenius_norm(there))))
      continue;
    return text("the flow does not repeat along ", "xyz"[k],
                " as the periodic domain does. Only a shear flow along x, with its gradient along "
                "y, may move the images against each other");
  }
  return {};
}

}  // namespace pouflow::detail
