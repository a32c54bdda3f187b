#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/stokes/fmm/fast_sum.hpp"
#include "pouflow/stokes/fmm/locally_essential_tree.hpp"

// One fast sum over all ranks. Each builds the part of a common octree that holds its own points.
namespace pouflow::detail {

/// What the ranks must know of each other's parts of a sum.
struct LocalExtent {
  Bounds all, targets;
  std::int64_t lattice_side = 0, finite = 1;

  template <Archive A>
  void fields(A& a) {
    a(all, targets, lattice_side, finite);
  }
};

/// This rank's part of the octree that is cheapest for all ranks together.
inline Plan common_octree(const PairSum& local, const Bounds& bounds, const UnitFrame& frame,
                          const FmmOperators& operators, const Communicator& communicator) {
  auto plans = candidate_octrees(frame(local.sources.points), frame(local.targets), {},
                                 operators.costs(), frame(bounds));
  std::vector<double> costs(plans.size());
  for (std::size_t k = 0; k < plans.size(); ++k) costs[k] = plans[k].cost;
  communicator.all_reduce(costs, Communicator::Reduction::sum);
  return std::move(plans[std::min_element(costs.begin(), costs.end()) - costs.begin()]);
}

/// The unregularized sum of every rank's sources at this rank's targets.
POUFLOW_ENTRY Vectors distributed_fmm(const PairSum& local, double tolerance,
                                      const Communicator& communicator) {
  const std::vector<LocalExtent> extents = communicator.all_gather(
      LocalExtent{Bounds::around(local.sources.points, local.targets),
                  Bounds::around(local.targets, {}), lattice_side(tolerance, local),
                  all_finite(local.sources.points) && all_finite(local.targets) ? 1 : 0});
  Bounds bounds;
  int side = 0;  // a rank without stresslets needs the lattice of those that have some
  for (const LocalExtent& extent : extents) {
    if (extent.finite == 0) return filled(local.targets.rows(), NAN);
    bounds.include(extent.all);
    side = std::max(side, static_cast<int>(extent.lattice_side));
  }
  if (!all_finite(bounds.low)) return {};
  const FmmOperators& operators = FmmOperators::shared(side);
  const UnitFrame frame(bounds);
  Plan plan = common_octree(local, bounds, frame, operators, communicator);
  SourceSet sources = frame(local.sources, plan.source_order);
  Expansions expansions(plan, operators, sources.view());

  const auto tree_for = [&](int rank) {
    return PrunedTree::toward(frame(extents[rank].targets), plan, expansions, sources);
  };
  std::vector<PrunedTree> trees(communicator.size());
  for (int rank = 0; rank < communicator.size(); ++rank) {
    if (rank != communicator.rank()) trees[rank] = tree_for(rank);
  }
  trees = communicator.all_to_all(std::move(trees));
  trees[communicator.rank()] = tree_for(communicator.rank());
  sources = LocallyEssentialTree::merge_into(plan, expansions, operators, std::exchange(trees, {}));
  return planned_flow(local, frame, plan, operators, sources, std::move(expansions));
}

}  // namespace pouflow::detail
