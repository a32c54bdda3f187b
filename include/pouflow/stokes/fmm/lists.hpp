#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/plan.hpp"

namespace pouflow::detail {

/// A dual tree traversal from a target box and a source box of equal size. Each pair that is well
/// separated, or can split no further, goes to the list of its cheapest valid operator.
inline void build_interaction_lists(Plan& plan, const FmmCosts& costs, Index t, Index s) {
  Box& target = plan.boxes[t];
  const Box& source = plan.boxes[s];
  if (target.targets.size() == 0 || (source.sources.size() == 0 && !source.pruned)) return;
  const double lanes = std::ceil(target.targets.count() / costs.lanes) * costs.lanes;
  std::pair<double, std::vector<Index> Box::*> best{INFINITY, nullptr};
  const auto offer = [&](bool valid, double cost, std::vector<Index> Box::*list) {
    if (valid && cost < best.first) best = {cost, list};
  };
  const bool plain = source.cube().distance(target.cube()) >= target.smoothing_radius;
  // A pruned box has no children only if its sender found it well separated from all targets.
  const bool multipole = plain && (source.is_well_separated_from(target.cube()) ||
                                   (source.pruned && source.is_leaf()));
  const bool local = plain && target.is_well_separated_from(source.cube());
  const Vector3 offset = source.center - target.center;
  offer(!source.pruned, lanes * source.sources.count(), &Box::p2p);
  offer(multipole, 1.2 * lanes * costs.lattice, &Box::m2p);
  offer(local && !source.pruned, source.sources.count() * costs.lattice, &Box::p2l);
  // M2L has operators only for boxes of equal size that are at most three widths apart.
  offer(local && source.half_width == target.half_width &&
            largest_component(upper_corner(offset, -offset)) < 7 * target.half_width,
        costs.translation, &Box::m2l);
  const bool apart = source.half_width < target.half_width ? multipole : local;
  if (apart || (target.is_leaf() && source.is_leaf())) {
    (target.*best.second).push_back(s);
    plan.cost += best.first;
    return;
  }
  const Range ts = target.is_leaf() ? Range{t, t + 1} : target.children;
  const Range ss = source.is_leaf() ? Range{s, s + 1} : source.children;
  for (Index a = ts.first; a < ts.end; ++a) {
    for (Index b = ss.first; b < ss.end; ++b) build_interaction_lists(plan, costs, a, b);
  }
}

}  // namespace pouflow::detail
