#pragma once

#include <algorithm>
#include <vector>

#include "pouflow/support/bounds.hpp"

namespace pouflow::detail {

struct Range {
  Index first = 0, end = 0;

  Index size() const { return end - first; }
  double count() const { return static_cast<double>(size()); }
};

/// A cube with its sources and targets, and the boxes whose sources it takes in each way.
struct Box {
  Vector3 center = Vector3::Zero();
  double half_width = 0;
  Range sources = {}, targets = {}, children = {};
  Index parent = -1;
  /// The distance from its targets within which the kernel is not the plain one.
  double reach = 0;
  /// A grafted box that has its expansion, but not all of its sources.
  bool summary = false;
  /// Sources to targets; expansions to targets; sources to expansion; expansions to expansion.
  std::vector<Index> direct = {}, expanded = {}, gathered = {}, translated = {};

  bool is_leaf() const { return children.size() == 0; }
  Bounds cube() const { return {center.array() - half_width, center.array() + half_width}; }

  /// Whether its expansions hold in a region.
  bool is_clear_of(const Bounds& region) const {
    return (region.low - center).cwiseMax(center - region.high).maxCoeff() > 2.999 * half_width;
  }
};

/// How a sum is split. Each level's boxes follow those of the level above. Grafted boxes
/// come last, and are on no level.
struct Plan {
  std::vector<Box> boxes;
  std::vector<Range> levels;
  std::vector<Index> source_order, target_order;
  /// In pairs of the direct sum.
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
