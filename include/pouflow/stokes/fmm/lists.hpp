#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/operators.hpp"
#include "pouflow/stokes/fmm/plan.hpp"

namespace pouflow::detail {

/// Walks down a target box and a source box of equal size, and lists each pair that is far enough
/// apart, or can split no further, under its cheapest valid way.
inline void link_boxes(Plan& plan, const FmmOperators& operators, Index t, Index s) {
  Box& target = plan.boxes[t];
  const Box& source = plan.boxes[s];
  if (target.targets.size() == 0 || (source.sources.size() == 0 && !source.summary)) return;
  // Targets fill vectors of about this many lanes.
  const double lanes = std::ceil(target.targets.count() / 32) * 32;
  const auto lattice = static_cast<double>(operators.size());
  std::pair<double, std::vector<Index> Box::*> best{INFINITY, nullptr};
  const auto offer = [&](bool valid, double cost, std::vector<Index> Box::*list) {
    if (valid && cost < best.first) best = {cost, list};
  };
  const bool plain = source.cube().distance(target.cube()) >= target.reach;
  // A summary ends without children only where it is clear of all the targets.
  const bool outgoing =
      plain && (source.is_clear_of(target.cube()) || (source.summary && source.is_leaf()));
  const bool incoming = plain && target.is_clear_of(source.cube());
  offer(!source.summary, lanes * source.sources.count(), &Box::direct);
  offer(outgoing, 1.2 * lanes * lattice, &Box::expanded);
  offer(incoming && !source.summary, source.sources.count() * lattice, &Box::gathered);
  offer(incoming && source.half_width == target.half_width &&
            (source.center - target.center).cwiseAbs().maxCoeff() < 7 * target.half_width,
        operators.translation_cost(), &Box::translated);
  const bool apart = source.half_width < target.half_width ? outgoing : incoming;
  if (apart || (target.is_leaf() && source.is_leaf())) {
    (target.*best.second).push_back(s);
    plan.cost += best.first;
    return;
  }
  const Range ts = target.is_leaf() ? Range{t, t + 1} : target.children;
  const Range ss = source.is_leaf() ? Range{s, s + 1} : source.children;
  for (Index a = ts.first; a < ts.end; ++a) {
    for (Index b = ss.first; b < ss.end; ++b) link_boxes(plan, operators, a, b);
  }
}

}  // namespace pouflow::detail
