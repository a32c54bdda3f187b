#pragma once

#include <algorithm>
#include <concepts>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/spatial/bounds.hpp"
#include "pouflow/spatial/spatial_order.hpp"

namespace pouflow::detail {

/// A bounding volume hierarchy over balls of any sizes. The distance to a ball is that to its
/// centre less its radius, and so negative inside.
class BallTree {
 public:
  BallTree() = default;

  BallTree(Vectors centers, Scalars radii)
      : centers_(std::move(centers)),
        radii_(std::move(radii)),
        order_(identity_order(centers_.rows())) {
    if (!order_.empty()) grow(0, std::ssize(order_));
  }

  /// Visits the balls closer to x than `limit`, roughly nearest first. A visit returns a new limit.
  template <std::invocable<Index> Visit>
  void search(const Vector3& x, double limit, const Visit& visit) const {
    if (!nodes_.empty()) descend(0, x, limit, visit);
  }

  /// The balls closer to x than `limit`, in rising order.
  std::vector<Index> within(const Vector3& x, double limit) const {
    std::vector<Index> found;
    search(x, limit, [&](Index ball) {
      found.push_back(ball);
      return limit;
    });
    std::sort(found.begin(), found.end());
    return found;
  }

 private:
  /// A node's first child is the next node.
  struct Node {
    Index first, count;
    Bounds centers = {};
    double largest_radius = 0;
    Index second_child = 0;
  };

  Index grow(Index first, Index count) {
    const std::span balls(order_.data() + first, count);
    Node node{first, count};
    for (const Index ball : balls) {
      node.centers.include(at(centers_, ball));
      node.largest_radius = std::max(node.largest_radius, radii_[ball]);
    }
    const Index place = std::ssize(nodes_);
    nodes_.push_back(node);
    if (count > 4) {
      bisect(centers_, balls, count / 2);
      grow(first, count / 2);
      const Index second = grow(first + count / 2, count - count / 2);
      nodes_[place].second_child = second;
    }
    return place;
  }

  double least_distance(Index node, const Vector3& x) const {
    return nodes_[node].centers.distance({x, x}) - nodes_[node].largest_radius;
  }

  template <std::invocable<Index> Visit>
  void descend(Index place, const Vector3& x, double& limit, const Visit& visit) const {
    const Node& node = nodes_[place];
    if (node.second_child == 0) {
      for (const Index ball : std::span(order_.data() + node.first, node.count)) {
        if ((at(centers_, ball) - x).norm() - radii_[ball] < limit) limit = visit(ball);
      }
      return;
    }
    std::pair near(least_distance(place + 1, x), place + 1);
    std::pair far(least_distance(node.second_child, x), node.second_child);
    if (far < near) std::swap(near, far);
    if (near.first < limit) descend(near.second, x, limit, visit);
    if (far.first < limit) descend(far.second, x, limit, visit);
  }

  Vectors centers_;
  Scalars radii_;
  std::vector<Index> order_;
  std::vector<Node> nodes_;
};

}  // namespace pouflow::detail
