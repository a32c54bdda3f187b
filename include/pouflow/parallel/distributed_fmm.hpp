#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/parallel/fmm_passes.hpp"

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
                          const FmmCosts& prices, const Communicator& communicator) {
  auto plans = candidate_octrees(frame(local.sources.points), frame(local.targets), {}, prices,
                                 frame(bounds));
  std::vector<double> costs(plans.size());
  for (std::size_t k = 0; k < plans.size(); ++k) costs[k] = plans[k].cost;
  communicator.all_reduce(costs, Communicator::Reduction::sum);
  return std::move(plans[std::min_element(costs.begin(), costs.end()) - costs.begin()]);
}

/// The sum for one set of points, with any strengths.
template <OneOf<HostPasses, DevicePasses> Passes>
struct DistributedFmm {
  const Communicator& communicator;
  Passes passes;
  std::vector<LocalExtent> extents;
  UnitFrame frame;
  Plan own;

  Vectors operator()(const PairSum& local) const {
    // All ranks need the same scale, which brings the strengths into the range of floats.
    const double scale =
        power_of_two_above(communicator.max(largest_magnitude(local.sources.strengths)));
    SourceSet sources = frame(local.sources, own.source_order);
    sources.strengths = scaled(1 / scale, std::move(sources.strengths));
    Plan plan = own;
    auto tree =
        LocallyEssentialTree::merge_into(plan, passes.costs(local), exchanged(std::move(sources)));
    return scaled(scale, passes.flow(local, frame, plan, std::move(tree)));
  }

  /// Each rank's tree for this one.
  std::vector<PrunedTree> exchanged(SourceSet&& sources) const {
    const Multipoles multipoles = passes.upward(own, sources);
    const auto tree_for = [&](int rank) {
      return PrunedTree::toward(frame(extents[rank].targets), own, multipoles, sources);
    };
    std::vector<PrunedTree> trees(communicator.size());
    for (int rank = 0; rank < communicator.size(); ++rank) {
      if (rank != communicator.rank()) trees[rank] = tree_for(rank);
    }
    trees = communicator.all_to_all(std::move(trees));
    trees[communicator.rank()] = tree_for(communicator.rank());
    sources = {};
    return trees;
  }
};

/// Plans the unregularized sum of every rank's sources at this rank's targets. The executor does
/// its arithmetic, and the communicator must outlive the result.
POUFLOW_ENTRY Summation plan_distributed_fmm(const PairSum& local, double tolerance,
                                             const Communicator& communicator,
                                             const Executor& executor) {
  const std::vector<LocalExtent> extents = communicator.all_gather(
      LocalExtent{Bounds::around(local.sources.points, local.targets),
                  Bounds::around(local.targets, {}), lattice_side(tolerance, local),
                  all_finite(local.sources.points) && all_finite(local.targets) ? 1 : 0});
  Bounds bounds;
  int side = 0;  // a rank without stresslets needs the lattice of those that have some
  for (const LocalExtent& extent : extents) {
    if (extent.finite == 0) return uniform_result(NAN);
    bounds.include(extent.all);
    side = std::max(side, static_cast<int>(extent.lattice_side));
  }
  if (!all_finite(bounds.low)) return uniform_result(0);
  const FmmOperators& operators = FmmOperators::shared(side);
  const UnitFrame frame(bounds);
  const auto planned =
      [&]<OneOf<HostPasses, DevicePasses> Passes>(const Passes& passes) -> Summation {
    return DistributedFmm<Passes>{
        communicator, passes, extents, frame,
        common_octree(local, bounds, frame, passes.costs(local), communicator)};
  };
  return executor.device() != nullptr ? planned(DevicePasses{operators, executor})
                                      : planned(HostPasses{operators});
}

}  // namespace pouflow::detail
