#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "pouflow/stokes/fmm/expansions.hpp"
#include "pouflow/support/spatial_order.hpp"

namespace pouflow::detail {

/// As much of one rank's octree as some rank's targets need: expansions down to the boxes that
/// are clear of them, and sources only in the leaves that are not.
struct EssentialTree {
  struct Node {
    Vector3 center = Vector3::Zero();
    double half_width = 0;
    std::int64_t first_child = 0, children = 0, first_source = 0, sources = 0;
    Expansions::Charges outgoing = {};

    bool is_clear() const { return children == 0 && sources == 0; }

    template <Archive A>
    void fields(A& a) {
      a(center, half_width, first_child, children, first_source, sources, outgoing);
    }
  };

  std::vector<Node> nodes;
  SourceSet sources;

  template <Archive A>
  void fields(A& a) {
    a(nodes, sources);
  }

  SourceSet sources_of(const Node& node) const {
    const auto part = [&](const Vectors& all) {
      return all.rows() > 0 ? Vectors(all.middleRows(node.first_source, node.sources)) : Vectors();
    };
    return {part(sources.points), part(sources.strengths), part(sources.normals)};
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
                .first_source = std::ssize(rows),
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

}  // namespace pouflow::detail
