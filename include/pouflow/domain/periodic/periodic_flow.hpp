#pragma once

#include "pouflow/domain/domain.hpp"
#include "pouflow/spatial/lattice.hpp"
#include "pouflow/support/rows.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

// The ambient flows that fit a periodic domain.

namespace pouflow::detail {

/// The speed along x at which a flow slides each layer of a lattice over the one below.
inline double sliding_speed(const Lattice& lattice, const FlowField& flow) {
  const Vectors ends = flow(as_rows({uniform_vector(0), {0, lattice.periods().y(), 0}}));
  return ends(1, 0) - ends(0, 0);
}

/// A rule for the mean over one period of a duct's axis, with nodes about `spacing` apart. In a
/// very long period, each run of nodes where the duct is uniform is merged into one.
struct AxisRule {
  std::vector<double> places, weights;

  AxisRule(const Domain& duct, double spacing) {
    const double period = duct.unit_cell().periods.x();
    const double count = std::max(16.0, std::floor(period / spacing));
    const auto place = [&](double node) { return node / count * period; };
    for (std::vector<std::pair<double, double>> runs{{0, count}}; !runs.empty();) {
      const auto [first, end] = runs.back();
      runs.pop_back();
      const double middle = std::floor((first + end) / 2);
      const bool merges = end - first <= count / 2048 && duct.is_uniform(place(first), place(end));
      if (!merges && first < middle && middle < end) {
        runs.insert(runs.end(), {{middle, end}, {first, middle}});
      } else {
        places.push_back(place((first + end - 1) / 2));
        weights.push_back((end - first) / count);
      }
    }
  }
};

/// A Stokes flow's pressure drop over one period of a duct, divided by the viscosity. It balances
/// the transverse Laplacian of the x-averaged flow, which a circle about the axis gives exactly.
inline double pressure_drop_of(const Domain& duct, const FlowField& flow) {
  const double radius = duct.least_half_width() / 2;
  const AxisRule rule(duct, radius / 8);
  constexpr int around = 20;
  std::vector<Vector3> axis, circles;
  for (const double x : rule.places) {
    axis.emplace_back(x, 0, 0);
    for (int k = 0; k < around; ++k) {
      const double angle = 2 * pi * k / around;
      circles.emplace_back(x, radius * std::cos(angle), radius * std::sin(angle));
    }
  }
  const Vectors on_axis = flow(as_rows(axis));
  const Vectors on_circles = flow(as_rows(circles));
  double difference = 0;
  for (Index i = 0; i < on_circles.rows(); ++i)
    difference += rule.weights[i / around] * (on_axis(i / around, 0) - on_circles(i, 0)) / around;
  return 4 * duct.unit_cell().periods.x() * difference / (radius * radius);
}

/// Why a flow is invalid in a domain or on its lattice near these points; empty if it is valid.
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
