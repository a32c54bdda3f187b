#pragma once

#include "pouflow/solver/interactions.hpp"
#include "pouflow/solver/probes/probes.hpp"

#include <vector>

namespace pouflow::detail {

/// The flow of the local capsules' layers and of all their images, at any points of a periodic
/// domain. `request` must be for the points of `probes`.
inline Vectors periodic_layer_flow(const FlowProblem& problem, const CapsuleSet& capsules,
                                   const std::vector<Layers>& all, const Probes& probes,
                                   const Reflection::Request& request) {
  const Vectors& points = probes.points();
  Vectors flow = zeros(points.rows());
  const std::vector<LayerPair> layers = pairs_of(all);
  std::vector<PlannedSums> removals(capsules.local_count());
  // Without the near surfaces' coarse rules the flow is smooth. So at a point that nearly hits a
  // source (`Probes::is_swamped`), take the mean of two points to either side of it.
  Vectors offsets = zeros(points.rows());
  for (Index j = 0; j < capsules.local_count(); ++j) {
    const NearSingularQuadrature near = probes.near(capsules[j]);
    add_sums(near.sums(), layers[j], problem.backends.layers, flow);
    near.add_coarse_removal({}, removals[j]);
    for (Index k = 0; k < near.size(); ++k) {
      if (!Probes::is_swamped(near[k], capsules[j])) continue;
      const Vector3 from_source =
          near[k].position - at(capsules[j].targets.positions, near[k].nearest_target);
      const Vector3 across =
          TangentBasis(from_source.norm() > 0 ? unit(from_source) : axis_vector(0)).first;
      set_row(offsets, near[k].row,
              Probes::swamping_distance / 3 * capsules[j].bounding_radius * across);
    }
  }
  const std::vector<double> sides =
      frobenius_norm(offsets) > 0 ? std::vector{-1.0, 1.0} : std::vector{0.0};
  for (const double side : sides) {
    const Vectors moved = plus_scaled(points, side, offsets);
    Reflection::Request at_moved = request;
    at_moved.probes = &moved;
    at_moved.with_direct = true;
    Vectors far = problem.domain->reflection(at_moved)->flow(all);
    std::vector<PlannedSums> lists = removals;
    for (PlannedSums& sums : lists) {
      for (PlannedSum& sum : sums) {
        for (Index i = 0; i < sum.targets.rows(); ++i)
          add_to_row(sum.targets, i, side * at(offsets, sum.shares[i].row));
      }
    }
    LayerPlan(std::move(lists)).add_to(far, layers, problem.backends.layers);
    add_scaled(flow, 1.0 / static_cast<double>(sides.size()), far);
  }
  return flow;
}

}  // namespace pouflow::detail
