#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/expansions.hpp"
#include "pouflow/stokes/fmm/lists.hpp"

namespace pouflow::detail {

/// As much of one rank's octree as another rank's targets need: expansions down to the boxes that
/// are clear of them, and sources only in the leaves that are not.
struct EssentialTree {
  struct Node {
    Vector3 center = Vector3::Zero();
    double half_width = 0;
    std::int64_t first_child = 0, children = 0, sources = 0;
    Expansions::Charges outgoing = {};

    template <Archive A>
    void fields(A& a) {
      a(center, half_width, first_child, children, sources, outgoing);
    }
  };

  std::vector<Node> nodes;
  /// Those of each node in turn.
  SourceSet sources;

  template <Archive A>
  void fields(A& a) {
    a(nodes, sources);
  }

  /// `own` is in the plan's order.
  static EssentialTree toward(const Bounds& targets, const Plan& plan, const Expansions& expansions,
                              const SourceSet& own) {
    EssentialTree tree;
    if (own.points.rows() == 0 || !targets.low.allFinite()) return tree;
    std::vector<Index> rows;
    std::vector<Index> queue{0};
    for (std::size_t k = 0; k < queue.size(); ++k) {
      const Box& box = plan.boxes[queue[k]];
      Node node{.center = box.center,
                .half_width = box.half_width,
                .first_child = std::ssize(queue),
                .outgoing = expansions.outgoing_charges(queue[k])};
      const bool clear = box.is_clear_of(targets);
      if (box.sources.size() <= node.outgoing.rows() || (box.is_leaf() && !clear)) {
        node.sources = box.sources.size();
        for (Index i = box.sources.first; i < box.sources.end; ++i) rows.push_back(i);
      } else if (!clear) {
        for (Index child = box.children.first; child < box.children.end; ++child) {
          if (plan.boxes[child].sources.size() > 0) queue.push_back(child);
        }
        node.children = std::ssize(queue) - node.first_child;
      }
      tree.nodes.push_back(std::move(node));
    }
    tree.sources = {gather(own.points, rows), gather(own.strengths, rows),
                    own.normals.rows() > 0 ? gather(own.normals, rows) : Vectors()};
    return tree;
  }
};

/// Adds other ranks' trees to a plan with the same root. Returns the sources of the grown plan.
inline SourceSet graft(std::vector<EssentialTree> trees, SourceSet own, Plan& plan,
                       Expansions& expansions, const FmmOperators& operators) {
  Index row = own.points.rows();
  std::vector<SourceSet> parts;
  parts.push_back(std::move(own));
  std::vector<Expansions::Charges> outgoing;
  for (EssentialTree& tree : trees) {
    if (tree.nodes.empty()) continue;
    const Index root = std::ssize(plan.boxes);
    for (EssentialTree::Node& node : tree.nodes) {
      const Index child = root + node.first_child;
      plan.boxes.push_back({.center = node.center,
                            .half_width = node.half_width,
                            .sources = {row, row + node.sources},
                            .children = {child, child + node.children},
                            .summary = node.sources == 0});
      row += node.sources;
      outgoing.push_back(std::move(node.outgoing));
    }
    parts.push_back(std::move(tree.sources));
    link_boxes(plan, operators, 0, root);
  }
  SourceSet all = SourceSet::joined(parts);
  expansions.extend(std::move(outgoing), all.view());
  return all;
}

}  // namespace pouflow::detail
