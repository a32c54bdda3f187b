#pragma once

#include <vector>

#include "pouflow/spatial/bounds.hpp"

namespace pouflow::detail {

struct Range {
  Index first = 0, end = 0;

  Index size() const { return end - first; }
  double count() const { return static_cast<double>(size()); }
};

/// What the operators cost, in pairs of the direct sum.
struct FmmCosts {
  /// Between one point and an expansion, and between two expansions.
  double lattice, translation;
  /// Targets are summed in whole groups of about this size.
  double lanes = 32;
};

/// A cube with its sources, its targets and its interaction lists.
struct Box {
  Vector3 center = uniform_vector(0);
  double half_width = 0;
  Range sources = {}, targets = {}, children = {};
  Index parent = -1;
  /// The distance from its targets within which the regularized kernel differs from the singular
  /// one.
  double smoothing_radius = 0;
  /// A box from other ranks that has its multipole expansion, but not all of its sources.
  bool pruned = false;
  /// The source boxes that act on this one, by operator: P stands for points, M for a multipole
  /// expansion and L for a local one. They are the U, W, X and V lists of the adaptive FMM.
  std::vector<Index> p2p = {}, m2p = {}, p2l = {}, m2l = {};

  bool is_leaf() const { return children.size() == 0; }
  Bounds cube() const { return Bounds::cube(center, half_width); }

  /// Whether a region is far enough away for this box's expansions to converge.
  bool is_well_separated_from(const Bounds& region) const {
    return largest_component(upper_corner(region.low - center, center - region.high)) >
           2.999 * half_width;
  }
};

/// How a sum is split. Each level's boxes follow those of the level above. Those of a locally
/// essential tree come last, and are on no level.
struct Plan {
  std::vector<Box> boxes;
  std::vector<Range> levels;
  std::vector<Index> source_order, target_order;
  /// The estimated cost, in pairs of the direct sum.
  double cost = 0;

  /// Visits a list of a leaf and of each box around it.
  template <std::invocable<Index> Visit>
  void for_each_above(Index leaf, std::vector<Index> Box::*list, const Visit& visit) const {
    for (Index b = leaf; b >= 0; b = boxes[b].parent) {
      for (const Index source : boxes[b].*list) visit(source);
    }
  }
};

}  // namespace pouflow::detail
