#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include "pouflow/spatial/bounds.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/surface/mesh/triangle_mesh.hpp"

namespace pouflow::detail::meshing {

/// Finds where a mesh crosses itself, by descending a tree of bounding boxes against itself.
class SelfIntersection {
 public:
  static std::optional<Vector3> of(const TriangleMesh& mesh) {
    SelfIntersection search(mesh);
    search.descend(0, 0);
    return search.found_;
  }

 private:
  /// A node's first child is the next node. A leaf has one face.
  struct Node {
    Bounds box = {};
    Index count = 1, face = 0, second_child = 0;
  };

  explicit SelfIntersection(const TriangleMesh& mesh)
      : mesh_(mesh), rounding_(1e-6 * mesh.radius()), centers_(std::ssize(mesh.faces), 3) {
    for (Index f = 0; f < centers_.rows(); ++f) {
      const Triangle t = mesh.corners(mesh.faces[f]);
      set_row(centers_, f, (t[0] + t[1] + t[2]) / 3);
    }
    std::vector<Index> order = identity_order(centers_.rows());
    nodes_.reserve(2 * order.size());
    grow(order);
  }

  Index grow(std::span<Index> faces) {
    const Index place = std::ssize(nodes_);
    Node node{{}, std::ssize(faces), faces.front()};
    nodes_.emplace_back();
    if (node.count == 1) {
      for (const Index v : mesh_.faces[node.face]) node.box.include(mesh_.vertices[v]);
    } else {
      bisect(centers_, faces, node.count / 2);
      grow(faces.first(node.count / 2));
      node.second_child = grow(faces.subspan(node.count / 2));
      node.box = nodes_[place + 1].box;
      node.box.include(nodes_[node.second_child].box);
    }
    nodes_[place] = node;
    return place;
  }

  void descend(Index i, Index j) {
    const Node& a = nodes_[i];
    const Node& b = nodes_[j];
    if (found_ ||
        largest_component(upper_corner(a.box.low - b.box.high, b.box.low - a.box.high)) > 0)
      return;
    if (i == j) {
      if (a.count == 1) return;
      descend(i + 1, i + 1);
      descend(a.second_child, a.second_child);
      descend(i + 1, a.second_child);
    } else if (a.count < b.count) {
      descend(j, i);
    } else if (a.count > 1) {
      descend(i + 1, j);
      descend(a.second_child, j);
    } else {
      pierce(mesh_.faces[a.face], mesh_.faces[b.face]);
      pierce(mesh_.faces[b.face], mesh_.faces[a.face]);
    }
  }

  /// Two triangles cross if an edge of one passes through the other. Its ends must lie clearly on
  /// the two sides, which also rules out the vertices that the triangles share.
  void pierce(const Face& edges, const Face& face) {
    const Triangle t = mesh_.corners(face);
    const Vector3 normal = area_vector(t);
    const double margin = rounding_ * normal.norm();
    for (int k = 0; k < 3; ++k) {
      const Vector3& a = mesh_.vertices[edges[k]];
      const Vector3& b = mesh_.vertices[edges[(k + 1) % 3]];
      const double above_a = dot(a - t[0], normal);
      const double above_b = dot(b - t[0], normal);
      if (std::min(above_a, above_b) >= -margin || std::max(above_a, above_b) <= margin) continue;
      const Vector3 x = a + above_a / (above_a - above_b) * (b - a);
      const auto is_inside = [&](int side) {
        return dot(area_vector({x, t[side], t[(side + 1) % 3]}), normal) >=
               -1e-9 * dot(normal, normal);
      };
      // The normal of a triangle without area is only rounding.
      const bool has_area =
          normal.norm() > rounding_ * ((t[1] - t[0]).norm() + (t[2] - t[0]).norm());
      if (has_area && is_inside(0) && is_inside(1) && is_inside(2)) found_ = x;
    }
  }

  const TriangleMesh& mesh_;
  double rounding_;
  Vectors centers_;
  std::vector<Node> nodes_;
  std::optional<Vector3> found_;
};

}  // namespace pouflow::detail::meshing
