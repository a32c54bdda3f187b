#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/essential_tree.hpp"
#include "pouflow/stokes/fmm/lists.hpp"

namespace pouflow::detail {

/// Makes one tree of sources from all ranks' trees, and links a plan's targets to it alone.
/// Boxes at the same place become one, so a border between ranks adds no translations.
class Graft {
 public:
  /// The trees have the plan's root. Returns the sources of the new boxes.
  static SourceSet onto(Plan& plan, Expansions& expansions, const FmmOperators& operators,
                        const std::vector<EssentialTree>& trees) {
    Shares roots;
    for (const EssentialTree& tree : trees) {
      if (!tree.nodes.empty()) roots.push_back({&tree, &tree.nodes.front()});
    }
    for (Box& box : plan.boxes) box.direct = box.expanded = box.gathered = box.translated = {};
    Graft graft(plan.boxes);
    if (!roots.empty()) link_boxes(plan, operators, 0, graft.add({roots}).first);
    SourceSet sources = SourceSet::joined(graft.parts_);
    expansions.replace(std::move(graft.outgoing_), sources.view());
    return sources;
  }

 private:
  /// One rank's part of a box.
  struct Share {
    const EssentialTree* tree;
    const EssentialTree::Node* node;
  };
  using Shares = std::vector<Share>;

  explicit Graft(std::vector<Box>& boxes) : boxes_(boxes), outgoing_(boxes.size()) {}

  Range add(const std::vector<Shares>& siblings) {
    const Range range{std::ssize(boxes_), std::ssize(boxes_) + std::ssize(siblings)};
    boxes_.resize(range.end);
    outgoing_.resize(range.end);
    for (Index k = 0; k < range.size(); ++k) fill(range.first + k, siblings[k]);
    return range;
  }

  void fill(Index b, const Shares& shares) {
    const EssentialTree::Node& first = *shares.front().node;
    outgoing_[b].setZero(first.outgoing.rows(), 4);
    for (const Share& share : shares) outgoing_[b] += share.node->outgoing;
    Box box{.center = first.center, .half_width = first.half_width, .sources = {rows_, rows_}};
    if (std::any_of(shares.begin(), shares.end(),
                    [](const Share& s) { return s.node->is_clear(); })) {
      box.summary = true;
    } else if (std::all_of(shares.begin(), shares.end(),
                           [](const Share& s) { return s.node->sources > 0; })) {
      for (const Share& share : shares) {
        parts_.push_back(share.tree->sources_of(*share.node));
        rows_ += share.node->sources;
      }
    } else {
      box.children = add(children_of(shares));
      for (Index child = box.children.first; child < box.children.end; ++child)
        box.summary = box.summary || boxes_[child].summary;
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
        const EssentialTree::Node& child = tree->nodes[node->first_child + k];
        const Eigen::Array3i upper = (child.center.array() > node->center.array()).cast<int>();
        children[4 * upper.x() + 2 * upper.y() + upper.z()].push_back({tree, &child});
      }
    }
    std::erase_if(children, [](const Shares& child) { return child.empty(); });
    return children;
  }

  std::vector<Box>& boxes_;
  std::vector<Expansions::Charges> outgoing_;
  std::vector<SourceSet> parts_;
  Index rows_ = 0;
};

}  // namespace pouflow::detail
