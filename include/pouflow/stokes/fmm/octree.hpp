#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/stokes/fmm/lists.hpp"

namespace pouflow::detail {

/// Builds an adaptive octree, and the lists of its own boxes.
class Octree {
 public:
  /// `smoothing_radii` has a row for each target, or none. The root box starts at the low corner of
  /// the bounds, and is 2^`slack` times as wide as it must be.
  static Plan plan(const Vectors& sources, const Vectors& targets, const Scalars& smoothing_radii,
                   const FmmCosts& costs, const Bounds& bounds, double slack) {
    const double half_width = 1.0001 * std::exp2(slack) * bounds.half_width() + 1e-9;
    Octree tree(sources, targets, smoothing_radii, costs);
    tree.grow({bounds.low + uniform_vector(half_width),
               half_width,
               {0, sources.rows()},
               {0, targets.rows()}});
    build_interaction_lists(tree.plan_, costs, 0, 0);
    return std::move(tree.plan_);
  }

 private:
  /// Where the points of each octant begin, and then their end.
  using Octants = std::array<Index, 9>;

  struct Point {
    Vector3 position;
    Index row;
  };

  Octree(const Vectors& sources, const Vectors& targets, const Scalars& smoothing_radii,
         const FmmCosts& costs)
      : sources_(numbered(sources)),
        targets_(numbered(targets)),
        smoothing_radii_(smoothing_radii),
        lattice_(costs.lattice),
        translation_(costs.translation) {}

  static std::vector<Point> numbered(const Vectors& points) {
    std::vector<Point> result(points.rows());
    parallel_for(points.rows(), [&](Index i) { result[i] = {at(points, i), i}; });
    return result;
  }

  static std::vector<Index> rows_of(const std::vector<Point>& points) {
    std::vector<Index> rows(points.size());
    parallel_for(std::ssize(rows), [&](Index i) { rows[i] = points[i].row; });
    return rows;
  }

  void grow(const Box& root) {
    constexpr std::size_t deepest = 36;
    std::vector<Box>& boxes = plan_.boxes;
    boxes.push_back(root);
    for (Range level{0, 1}; level.size() > 0; level = {level.end, std::ssize(boxes)}) {
      plan_.levels.push_back(level);
      std::vector<Index> full;
      for (Index b = level.first; b < level.end; ++b) {
        Box& box = boxes[b];
        for (Index i = box.targets.first; i < box.targets.end && smoothing_radii_.rows() > 0; ++i) {
          box.smoothing_radius = std::max(box.smoothing_radius, smoothing_radii_[targets_[i].row]);
        }
        // Children narrower than the smoothing radius could not use their expansions.
        if (box.half_width > box.smoothing_radius && plan_.levels.size() < deepest &&
            box.sources.count() + box.targets.count() > worthwhile())
          full.push_back(b);
        plan_.cost += 12 * translation_;  // the box's own M2M, L2L and fits
      }
      std::vector<Octants> edges(2 * full.size());
      parallel_tasks(std::ssize(edges), [&](Index k) {
        const Box& box = boxes[full[k / 2]];
        edges[k] = k % 2 == 0 ? octants(sources_, box.sources, box.center)
                              : octants(targets_, box.targets, box.center);
      });
      for (std::size_t k = 0; k < full.size(); ++k)
        split_if_it_pays(full[k], edges[2 * k], edges[2 * k + 1]);
    }
    plan_.source_order = rows_of(sources_);
    plan_.target_order = rows_of(targets_);
    plan_.cost += 1.5 * lattice_ * (root.sources.count() + root.targets.count());  // P2M and L2P
  }

  static Octants octants(std::vector<Point>& points, Range range, const Vector3& center) {
    Octants edges{};
    edges[0] = range.first;
    edges[8] = range.end;
    for (int axis = 0, width = 8; axis < 3; ++axis, width /= 2) {
      for (int k = 0; k < 8; k += width) {
        // Lomuto's partition, which has no branch to mispredict.
        Index lower = edges[k];
        for (Index i = lower; i < edges[k + width]; ++i) {
          const bool is_lower = points[i].position[axis] < center[axis];
          std::swap(points[i], points[lower]);
          lower += is_lower ? 1 : 0;
        }
        edges[k + width / 2] = lower;
      }
    }
    return edges;
  }

  // A split pays once the direct sum between two typical children costs more than an M2L. This
  // holds whether the points fill a volume, a surface or a corner of the box.
  double worthwhile() const { return 3 * std::sqrt(translation_); }

  void split_if_it_pays(Index b, const Octants& sources, const Octants& targets) {
    std::vector<Box>& boxes = plan_.boxes;
    const Box box = boxes[b];
    const double points = box.sources.count() + box.targets.count();
    double typical = 0;  // the size of the child that holds an average point
    for (int k = 0; k < 8; ++k)
      typical += std::pow(sources[k + 1] - sources[k] + targets[k + 1] - targets[k], 2) / points;
    if (typical <= worthwhile()) return;
    const Index first = std::ssize(boxes);
    for (int k = 0; k < 8; ++k) {
      if (sources[k] == sources[k + 1] && targets[k] == targets[k + 1]) continue;
      const Vector3 corner((k >> 2) - 0.5, (k >> 1) % 2 - 0.5, k % 2 - 0.5);
      boxes.push_back({.center = box.center + box.half_width * corner,
                       .half_width = box.half_width / 2,
                       .sources = {sources[k], sources[k + 1]},
                       .targets = {targets[k], targets[k + 1]},
                       .parent = b});
    }
    boxes[b].children = {first, std::ssize(boxes)};
  }

  std::vector<Point> sources_, targets_;
  const Scalars& smoothing_radii_;
  double lattice_, translation_;
  Plan plan_;
};

/// Octrees for a few sizes of the root box, since the cost varies by half with how full the leaves
/// are. A sum with small expansions is too quick to repay planning four.
inline std::vector<Plan> candidate_octrees(const Vectors& sources, const Vectors& targets,
                                           const Scalars& smoothing_radii, const FmmCosts& costs,
                                           const Bounds& bounds) {
  const Index count = costs.lattice < 100 ? 2 : 4;
  std::vector<Plan> plans(count);
  parallel_tasks(count, [&](Index k) {
    plans[k] = Octree::plan(sources, targets, smoothing_radii, costs, bounds,
                            static_cast<double>(k) / static_cast<double>(count));
  });
  return plans;
}

/// The cheapest of four such octrees for a sum without smoothing, as judged on a sample of the
/// points. That is for a device, which would take less time to sum than the host takes to build
/// them all.
inline Plan sampled_octree(const Vectors& sources, const Vectors& targets, const FmmCosts& costs,
                           const Bounds& bounds) {
  constexpr Index stride = 16;
  const auto sample = [](const Vectors& points) {
    Vectors some(points.rows() / stride, 3);
    for (Index i = 0; i < some.rows(); ++i) set_row(some, i, at(points, i * stride));
    return some;
  };
  const FmmCosts thinned{costs.lattice / stride, costs.translation / (stride * stride),
                         costs.lanes / stride};
  const Vectors some_sources = sample(sources), some_targets = sample(targets);
  std::vector<std::pair<double, double>> trials{{0, 0}, {0, 0.25}, {0, 0.5}, {0, 0.75}};
  parallel_tasks(std::ssize(trials), [&](Index k) {
    auto& [cost, slack] = trials[k];
    cost = Octree::plan(some_sources, some_targets, {}, thinned, bounds, slack).cost;
  });
  const double slack = std::min_element(trials.begin(), trials.end())->second;
  return Octree::plan(sources, targets, {}, costs, bounds, slack);
}

}  // namespace pouflow::detail
