#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "pouflow/simulation/projection.hpp"
#include "pouflow/support/ball_tree.hpp"

namespace pouflow::detail {

/// The points that are too close to a surface for its coarse rule, and the flow of its layers
/// there. Each point takes the coarsest rule that resolves it. Closer than any rule does, the flow
/// is interpolated along the normal, between the surface and points that the finest rule resolves.
class Vicinity {
 public:
  struct Point {
    Index row;
    Vector3 position;
    /// Above the wall, of the point that this one mirrors.
    double height;
    Foot foot;
    Index target;  // the surface's closest
  };

  /// A rule resolves the points that are `clearance` of its spacings away.
  Vicinity(const Pose& pose, double clearance, bool mirrored)
      : pose_(&pose), clearance_(clearance), mirrored_(mirrored) {}

  /// Beyond this distance from the surface, `consider` takes nothing.
  static double depth(const Pose& pose, double clearance) {
    return (clearance + 0.2) * pose.grid->target_spacing() * pose.stretches.maxCoeff();
  }

  /// Takes those of the points that are close or inside; `first_row` is the number of the first.
  /// Those within `range` are taken too, with their exact feet.
  void consider(const Vectors& points, Index first_row, const Scalars* heights = nullptr,
                double range = 0) {
    take(points, identity_order(points.rows()), first_row, heights, range);
  }

  /// The same for many points, which `tree` holds.
  void consider(const Vectors& points, const BallTree& tree, const Scalars* heights = nullptr) {
    take(points, tree.within(pose_->center, pose_->reach + depth(*pose_, clearance_)), 0, heights,
         0);
  }

  /// Visits the points in the order of the rows of `flow`.
  template <std::invocable<Index, const Point&> Visit>
  void for_each(const Visit& visit) const {
    Index i = 0;
    for (const auto& tier : tiers_) {
      for (const Point& point : tier) visit(i++, point);
    }
  }

  Index size() const {
    return std::ssize(tiers_[fine]) + std::ssize(tiers_[close]) + std::ssize(tiers_[touching]);
  }

  Vectors flow(LayerKind kind, const Layer& layer, const Summation& sum) const {
    Vectors result(size(), 3);
    if (size() == 0) return result;
    const Discretization& grid = *pose_->grid;
    const SourceSet refined = pose_->refined_sources(kind, layer.at_nodes, grid.sources());
    const Index far = std::ssize(tiers_[fine]);
    result.topRows(far) = resolved(tiers_[fine], refined, layer, sum);
    if (far == size()) return result;
    const SourceSet finest = pose_->refined_sources(kind, layer.at_nodes, grid.close_sources());
    result.middleRows(far, std::ssize(tiers_[close])) = resolved(tiers_[close], finest, layer, sum);
    if (!tiers_[touching].empty()) {
      result.bottomRows(std::ssize(tiers_[touching])) = along_normals(finest, layer, sum);
    }
    return result;
  }

  /// What the coarse rule gives at the same points.
  Vectors coarse_flow(LayerKind kind, const Layer& layer, const Summation& sum) const {
    Vectors points(size(), 3);
    Scalars heights(size());
    for_each([&](Index i, const Point& point) {
      points.row(i) = point.position;
      heights[i] = point.height;
    });
    return sum({.sources = pose_->coarse_sources(kind, layer.at_targets).view(),
                .targets = points,
                .heights = mirrored_ ? &heights : nullptr});
  }

 private:
  enum Tier { fine, close, touching };
  static constexpr int line_points = 6;

  void take(const Vectors& points, const std::vector<Index>& rows, Index first_row,
            const Scalars* heights, double range) {
    const Pose& pose = *pose_;
    const double outer = pose.reach + std::max(depth(pose, clearance_), range);
    std::optional<Projection> projection;
    for (const Index i : rows) {
      const Vector3 x = at(points, i);
      if ((x - pose.center).squaredNorm() > outer * outer) continue;
      auto [foot, target] = nearest_target(pose, x);
      const double spacing = pose.grid->target_spacing() * foot.stretch;
      // The foot may lie between the targets.
      const double least =
          std::sqrt(std::max(0.0, std::pow(foot.distance, 2) - spacing * spacing / 2));
      if (least >= std::max(clearance_ * spacing, range) && foot.distance > 0) continue;
      Tier tier = fine;
      if (least < std::max(resolved_from(pose.grid->sources(), foot), range)) {
        if (!projection) projection.emplace(pose);
        foot = projection->foot(x, foot.direction);
        const double distance = std::abs(foot.distance);
        if (distance < resolved_from(pose.grid->sources(), foot)) {
          tier = distance < resolved_from(pose.grid->close_sources(), foot) ? touching : close;
        }
      }
      tiers_[tier].push_back(
          {first_row + i, x, heights != nullptr ? (*heights)[i] : 0, foot, target});
    }
  }

  double resolved_from(const Refinement& rule, const Foot& foot) const {
    return clearance_ * rule.spacing() * foot.stretch;
  }

  Vectors resolved(const std::vector<Point>& points, const SourceSet& sources, const Layer& layer,
                   const Summation& sum) const {
    return mirrored_ ? image_flow(points, sources, sum) : free_flow(points, sources, layer, sum);
  }

  static Vectors positions(const std::vector<Point>& points) {
    Vectors result(std::ssize(points), 3);
    for (Index i = 0; i < result.rows(); ++i) result.row(i) = points[i].position;
    return result;
  }

  static Vectors image_flow(const std::vector<Point>& points, const SourceSet& sources,
                            const Summation& sum) {
    const Scalars heights =
        Scalars::NullaryExpr(std::ssize(points), [&](Index i) { return points[i].height; });
    return sum({.sources = sources.view(), .targets = positions(points), .heights = &heights});
  }

  // A constant density of stresslets gives zero outside and -8 pi times itself inside, so taking
  // off the closest value removes the worst of the singularity.
  Vectors free_flow(const std::vector<Point>& points, const SourceSet& sources, const Layer& layer,
                    const Summation& sum) const {
    if (sources.normals.rows() == 0) return sum({sources.view(), positions(points)});
    Vectors closest(std::ssize(points), 3);
    for (Index i = 0; i < closest.rows(); ++i)
      closest.row(i) = layer.at_targets.row(points[i].target);
    const Scalars tiny = Scalars::Constant(closest.rows(), 1e-5 * pose_->reach);
    Vectors result = sum({sources.view(), positions(points), &tiny, &closest});
    for (Index i = 0; i < closest.rows(); ++i) {
      if (points[i].foot.distance < 0) result.row(i) -= 8 * pi * closest.row(i);
    }
    return result;
  }

  Vectors at_feet(const SourceSet& finest, const Layer& layer, const Summation& sum) const {
    const std::vector<Point>& points = tiers_[touching];
    const Cover& cover = pose_->grid->cover();
    const Interpolant<3> density(cover, layer.at_nodes);
    Vectors feet(std::ssize(points), 3);
    Vectors values(feet.rows(), 3);
    Scalars widths(feet.rows());
    for (Index i = 0; i < feet.rows(); ++i) {
      const Foot& foot = points[i].foot;
      feet.row(i) = foot.position;
      values.row(i) = density(Stencil(cover, foot.chart, foot.direction, 1));
      widths[i] = 2.2 * pose_->grid->close_sources().spacing() * foot.stretch;
    }
    const bool jumps = finest.normals.rows() > 0;
    Vectors result = sum({finest.view(), feet, &widths, jumps ? &values : nullptr});
    for (Index i = 0; i < feet.rows(); ++i) {
      if (jumps && points[i].foot.distance < 0) result.row(i) -= 8 * pi * values.row(i);
    }
    return result;
  }

  // In units of the distance that the finest rule resolves; point 0 is the foot.
  static double station(int k) { return k == 0 ? 0 : 0.7 + 0.3 * k; }

  static double lagrange_weight(int k, int first, double x) {
    double weight = 1;
    for (int j = first; j <= line_points; ++j) {
      if (j != k) weight *= (x - station(j)) / (station(k) - station(j));
    }
    return weight;
  }

  Vectors along_normals(const SourceSet& finest, const Layer& layer, const Summation& sum) const {
    const Refinement& rule = pose_->grid->close_sources();
    std::vector<Point> line;
    for (const Point& point : tiers_[touching]) {
      const double length = std::copysign(resolved_from(rule, point.foot), point.foot.distance);
      for (int k = 1; k <= line_points; ++k) {
        line.push_back(point);
        line.back().position = point.foot.position + station(k) * length * point.foot.normal;
      }
    }
    const Vectors free = free_flow(line, finest, layer, sum);
    // An image is minus the free flow, and a rest that is as small as the height. That rest has
    // no value on the surface, and is extrapolated.
    const Vectors rest = mirrored_ ? Vectors(image_flow(line, finest, sum) + free) : Vectors();
    const double sign = mirrored_ ? -1 : 1;
    Vectors result = sign * at_feet(finest, layer, sum);
    for (Index i = 0; i < result.rows(); ++i) {
      const Foot& foot = tiers_[touching][i].foot;
      const double x = std::abs(foot.distance) / resolved_from(rule, foot);
      result.row(i) *= lagrange_weight(0, 0, x);
      for (int k = 1; k <= line_points; ++k) {
        const Index row = i * line_points + k - 1;
        result.row(i) += sign * lagrange_weight(k, 0, x) * free.row(row);
        if (mirrored_ && k > 1) result.row(i) += lagrange_weight(k, 2, x) * rest.row(row);
      }
    }
    return result;
  }

  const Pose* pose_;
  double clearance_;
  bool mirrored_;
  std::array<std::vector<Point>, 3> tiers_;
};

/// Points reflected in a wall, and their heights above it.
struct Mirrored {
  Vectors points;
  Scalars heights;

  Mirrored(const Vectors& originals, double wall)
      : points(originals), heights(originals.col(wall_axis).array() - wall) {
    points.col(wall_axis) = wall - heights.array();
  }
};

}  // namespace pouflow::detail
