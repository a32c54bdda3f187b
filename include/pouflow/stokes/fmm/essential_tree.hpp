#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/stokes/fmm/expansions.hpp"

namespace pouflow::detail {

/// For each box, four numbers at each point of its lattice; none if it has no sources.
using Multipoles = std::vector<Expansions::Charges>;

/// One rank's contribution to another's locally essential tree: multipole expansions down to the
/// boxes that are well separated from that rank's targets, and sources in the leaves that are not.
struct PrunedTree {
  struct Node {
    Vector3 center = uniform_vector(0);
    double half_width = 0;
    std::int64_t first_child = 0, children = 0, first_source = 0, sources = 0;
    Expansions::Charges multipole = {};

    bool is_multipole_only() const { return children == 0 && sources == 0; }

    template <Archive A>
    void fields(A& a) {
      a(center, half_width, first_child, children, first_source, sources, multipole);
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
      return all.rows() > 0 ? row_range(all, node.first_source, node.sources) : Vectors();
    };
    return {part(sources.points), part(sources.strengths), part(sources.normals)};
  }

  /// The tree for a rank whose targets have these bounds. The sources are in the plan's order.
  static PrunedTree toward(const Bounds& targets, const Plan& plan, const Multipoles& multipoles,
                           const SourceSet& own) {
    PrunedTree tree;
    if (own.points.rows() == 0 || !all_finite(targets.low)) return tree;
    std::vector<Index> rows;
    std::vector<Index> queue{0};
    for (std::size_t k = 0; k < queue.size(); ++k) {
      const Box& box = plan.boxes[queue[k]];
      Node node{.center = box.center,
                .half_width = box.half_width,
                .first_child = std::ssize(queue),
                .first_source = std::ssize(rows),
                .multipole = multipoles[queue[k]]};
      const bool separated = box.is_well_separated_from(targets);
      if (box.sources.size() <= node.multipole.rows() || (box.is_leaf() && !separated)) {
        node.sources = box.sources.size();
        for (Index i = box.sources.first; i < box.sources.end; ++i) rows.push_back(i);
      } else if (!separated) {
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
