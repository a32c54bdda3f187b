#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/essential_tree.hpp"
#include "pouflow/stokes/fmm/lists.hpp"

namespace pouflow::detail {

/// The source tree that one rank's targets need (Warren and Salmon, 1992), merged from the pruned
/// trees of all ranks. Boxes at the same place become one, so a border between ranks adds no
/// translations.
class LocallyEssentialTree {
 public:
  struct Contents {
    SourceSet sources;
    Multipoles multipoles;
  };

  /// Appends it to the plan, and points the interaction lists at it alone. The trees must have the
  /// plan's root.
  static Contents merge_into(Plan& plan, const FmmCosts& costs,
                             const std::vector<PrunedTree>& trees) {
    Shares roots;
    for (const PrunedTree& tree : trees) {
      if (!tree.nodes.empty()) roots.push_back({&tree, &tree.nodes.front()});
    }
    for (Box& box : plan.boxes) box.p2p = box.m2p = box.p2l = box.m2l = {};
    LocallyEssentialTree merged(plan.boxes);
    if (!roots.empty()) build_interaction_lists(plan, costs, 0, merged.add({roots}).first);
    return {SourceSet::joined(merged.parts_), std::move(merged.multipoles_)};
  }

 private:
  /// One rank's part of a box.
  struct Share {
    const PrunedTree* tree;
    const PrunedTree::Node* node;
  };
  using Shares = std::vector<Share>;

  explicit LocallyEssentialTree(std::vector<Box>& boxes)
      : boxes_(boxes), multipoles_(boxes.size()) {}

  Range add(const std::vector<Shares>& siblings) {
    const Range range{std::ssize(boxes_), std::ssize(boxes_) + std::ssize(siblings)};
    boxes_.resize(range.end);
    multipoles_.resize(range.end);
    for (Index k = 0; k < range.size(); ++k) fill(range.first + k, siblings[k]);
    return range;
  }

  void fill(Index b, const Shares& shares) {
    const PrunedTree::Node& first = *shares.front().node;
    multipoles_[b] = zeros<4>(first.multipole.rows());
    for (const Share& share : shares) add_scaled(multipoles_[b], 1, share.node->multipole);
    Box box{.center = first.center, .half_width = first.half_width, .sources = {rows_, rows_}};
    if (std::any_of(shares.begin(), shares.end(),
                    [](const Share& s) { return s.node->is_multipole_only(); })) {
      box.pruned = true;
    } else if (std::all_of(shares.begin(), shares.end(),
                           [](const Share& s) { return s.node->sources > 0; })) {
      for (const Share& share : shares) {
        parts_.push_back(share.tree->sources_of(*share.node));
        rows_ += share.node->sources;
      }
    } else {
      box.children = add(children_of(shares));
      for (Index child = box.children.first; child < box.children.end; ++child)
        box.pruned = box.pruned || boxes_[child].pruned;
    }
    box.sources.end = rows_;
    boxes_[b] = std::move(box);
  }

  // The shares that do not split stay together, as a ninth child of the full size.
  static std::vector<Shares> children_of(const Shares& shares) {
    std::vector<Shares> children(9);
    for (const auto& [tree, node] : shares) {
      if (node->children == 0) children[8].push_back({tree, node});
      for (Index k = 0; k < node->children; ++k) {
        const PrunedTree::Node& child = tree->nodes[node->first_child + k];
        int octant = 0;
        for (int axis = 0; axis < 3; ++axis)
          octant = 2 * octant + (child.center[axis] > node->center[axis] ? 1 : 0);
        children[octant].push_back({tree, &child});
      }
    }
    std::erase_if(children, [](const Shares& child) { return child.empty(); });
    return children;
  }

  std::vector<Box>& boxes_;
  Multipoles multipoles_;
  std::vector<SourceSet> parts_;
  Index rows_ = 0;
};

}  // namespace pouflow::detail
