#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "pouflow/simulation/team.hpp"
#include "pouflow/stokes/fmm/fast_sum.hpp"
#include "pouflow/stokes/fmm/graft.hpp"

// One fast sum over all ranks. Each builds the part of a common octree that holds its own points.
namespace pouflow::detail {

/// What the ranks must know of each other's parts of a sum.
struct Outline {
  Bounds all, targets;
  std::int64_t lattice_side = 0, finite = 1;

  template <Archive A>
  void fields(A& a) {
    a(all, targets, lattice_side, finite);
  }
};

/// This rank's part of the octree that is cheapest for all ranks together.
inline Plan common_octree(const PairSum& local, const Bounds& bounds, const UnitFrame& frame,
                          const FmmOperators& operators, const Team& team) {
  auto plans = rival_octrees(frame(local.sources.points), frame(local.targets), {}, operators,
                             frame(bounds));
  const Scalars costs =
      Scalars::NullaryExpr(std::ssize(plans), [&](Index k) { return plans[k].cost; });
  Index best = 0;
  team.total(costs).minCoeff(&best);
  return std::move(plans[best]);
}

/// The plain sum of every rank's sources at this rank's targets.
POUFLOW_ENTRY Vectors shared_sum(const PairSum& local, double tolerance, const Team& team) {
  const std::vector<Outline> outlines =
      team.gather(Outline{Bounds::around(local.sources.points, local.targets),
                          Bounds::around(local.targets, {}), lattice_side(tolerance, local),
                          local.sources.points.allFinite() && local.targets.allFinite() ? 1 : 0});
  Bounds bounds;
  int side = 0;  // a rank without stresslets needs the lattice of those that have some
  for (const Outline& outline : outlines) {
    if (outline.finite == 0) return Vectors::Constant(local.targets.rows(), 3, NAN);
    bounds.include(outline.all);
    side = std::max(side, static_cast<int>(outline.lattice_side));
  }
  if (!bounds.low.allFinite()) return {};
  const auto operators = FmmOperators::shared(side);
  const UnitFrame frame(bounds);
  Plan plan = common_octree(local, bounds, frame, *operators, team);
  SourceSet sources = frame(local.sources, plan.source_order);
  Expansions expansions(plan, *operators, sources.view());

  const auto tree_for = [&](int rank) {
    return EssentialTree::toward(frame(outlines[rank].targets), plan, expansions, sources);
  };
  std::vector<EssentialTree> trees(team.size());
  for (int rank = 0; rank < team.size(); ++rank) {
    if (rank != team.rank()) trees[rank] = tree_for(rank);
  }
  trees = team.trade(std::move(trees));
  trees[team.rank()] = tree_for(team.rank());
  sources = Graft::onto(plan, expansions, *operators, std::exchange(trees, {}));

  const Vectors targets = frame(gather(local.targets, plan.target_order));
  const Scalars heights = frame(local.heights, plan.target_order);
  const PairSum sorted{.sources = sources.view(),
                       .targets = targets,
                       .heights = local.heights != nullptr ? &heights : nullptr};
  return frame.restored(near_field(plan, sorted) + flow_of(std::move(expansions), plan, sorted),
                        plan.target_order);
}

}  // namespace pouflow::detail
