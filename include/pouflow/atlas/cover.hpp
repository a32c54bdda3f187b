#pragma once

#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "pouflow/atlas/charts.hpp"
#include "pouflow/atlas/interpolation.hpp"
#include "pouflow/atlas/partition.hpp"

namespace pouflow {

struct AtlasOptions {
  Partition quadrature = Partition::cosine_power(75 * detail::pi / 180, 4);
  Partition blending = Partition::cosine_power(62 * detail::pi / 180, 2);
  Interpolation interpolation = Interpolation::lagrange(12);

  static AtlasOptions paper() {
    const auto bump = Partition::exponential(5 * detail::pi / 12);
    return {bump, bump, Interpolation::cubic_spline()};
  }
};

namespace detail {

inline constexpr int least_resolution = 6;
inline constexpr int most_resolution = 256;

/// The nodes of one chart: (i, j) lies at ((i + 1) h, (j + 1) h).
struct ChartGrid {
  int resolution;
  Index first_node, first_coefficient;
  Vector3 center;
  LineInterpolation line;

  int side() const { return resolution - 1; }
  double spacing() const { return pi / resolution; }
  Index node(int i, int j) const { return first_node + Index{i} * side() + j; }
};

/// An atlas with its charts' type erased, so that the operators on it compile once.
class Cover {
 public:
  template <ChartFamily Charts>
  Cover(const Charts& charts, const std::vector<int>& resolutions, const AtlasOptions& options)
      : point_([charts](int c, double u, double v) -> Vector3 { return charts.point(c, u, v); }),
        coordinates_([charts](int c, const Vector3& p) -> Eigen::Vector2d {
          return charts.coordinates(c, p);
        }),
        options_(options) {
    require(charts.count() > 0 && std::ssize(resolutions) == charts.count(), "the atlas has ",
            charts.count(), " charts, but ", resolutions.size(), " resolutions");
    lay_out(resolutions);
  }

  const AtlasOptions& options() const { return options_; }
  int chart_count() const { return static_cast<int>(grids_.size()); }
  const ChartGrid& grid(int chart) const { return grids_[chart]; }
  Index size() const { return nodes_.rows(); }
  Index coefficient_count() const { return coefficient_count_; }
  const Vectors& nodes() const { return nodes_; }
  const Scalars& weights() const { return weights_; }
  /// The sphere gradients of the coordinates u and v.
  const Field<6>& coordinate_gradients() const { return coordinate_gradients_; }

  Vector3 point(int chart, double u, double v) const { return point_(chart, u, v); }

  /// Where p lies in a chart, counted in nodes.
  Eigen::Vector2d node_coordinates(int chart, const Vector3& p) const {
    const Eigen::Vector2d uv = coordinates_(chart, p);
    require(uv.minCoeff() > 0 && uv.maxCoeff() < pi, "the partition of unity reaches beyond chart ",
            chart);
    return uv.array() / grids_[chart].spacing() - 1;
  }

  /// A chart's part of the partition of unity at p.
  double share(const Partition& partition, int chart, const Vector3& p) const {
    const double own = partition.bump(grids_[chart].center.dot(p));
    return own > 0 ? own / bump_sum(partition, p) : 0;
  }

  double bump_sum(const Partition& partition, const Vector3& p) const {
    double sum = 0;
    for (const ChartGrid& other : grids_) sum += partition.bump(other.center.dot(p));
    require(sum > 0, "the partition of unity does not cover the sphere at (", p.x(), ", ", p.y(),
            ", ", p.z(), ")");
    return sum;
  }

  /// The solid angle of a unit of chart area.
  double solid_angle(int chart, double u, double v) const {
    return cross(tangent(chart, {u, v}, {1, 0}), tangent(chart, {u, v}, {0, 1})).norm();
  }

 private:
  void lay_out(const std::vector<int>& resolutions) {
    Index count = 0;
    for (const int m : resolutions) {
      require_between(m, least_resolution, most_resolution, "resolution");
      const ChartGrid& added = grids_.emplace_back(
          ChartGrid{m, count, coefficient_count_, point(chart_count(), pi / 2, pi / 2),
                    LineInterpolation(options_.interpolation, m - 1)});
      count += Index{m - 1} * (m - 1);
      coefficient_count_ += Index{added.line.coefficients()} * added.line.coefficients();
    }
    nodes_.resize(count, 3);
    weights_.resize(count);
    coordinate_gradients_.resize(count, 6);
    for (int c = 0; c < chart_count(); ++c) {
      for (int i = 0; i < grid(c).side(); ++i) {
        for (int j = 0; j < grid(c).side(); ++j) place_node(c, i, j);
      }
    }
  }

  void place_node(int chart, int i, int j) {
    const double h = grid(chart).spacing();
    const Eigen::Vector2d uv((i + 1) * h, (j + 1) * h);
    const Vector3 p = point(chart, uv.x(), uv.y());
    require(std::abs(p.norm() - 1) < 1e-10, "chart ", chart, " leaves the unit sphere");
    require((coordinates_(chart, p) - uv).norm() < 1e-8, "the coordinates of chart ", chart,
            " do not invert its points");
    const Vector3 along_u = tangent(chart, uv, {1, 0});
    const Vector3 along_v = tangent(chart, uv, {0, 1});
    const double jacobian = p.dot(cross(along_u, along_v));
    const Index node = grid(chart).node(i, j);
    nodes_.row(node) = p;
    const double bump = options_.quadrature.bump(grid(chart).center.dot(p));
    weights_[node] = bump / bump_sum(options_.quadrature, p) * std::abs(jacobian) * h * h;
    coordinate_gradients_.row(node).head<3>() = cross(along_v, p) / jacobian;
    coordinate_gradients_.row(node).tail<3>() = cross(p, along_u) / jacobian;
  }

  // Eighth-order differences reach rounding error here, and spare users the derivatives.
  Vector3 tangent(int chart, const Eigen::Vector2d& uv, const Eigen::Vector2d& direction) const {
    constexpr double step = 1.0 / 64;
    constexpr std::array stencil{4.0 / 5, -1.0 / 5, 4.0 / 105, -1.0 / 280};
    Vector3 sum = Vector3::Zero();
    for (int k = 0; k < 4; ++k) {
      const Eigen::Vector2d ahead = uv + (k + 1) * step * direction;
      const Eigen::Vector2d behind = uv - (k + 1) * step * direction;
      sum +=
          stencil[k] * (point(chart, ahead.x(), ahead.y()) - point(chart, behind.x(), behind.y()));
    }
    return sum / step;
  }

  std::function<Vector3(int, double, double)> point_;
  std::function<Eigen::Vector2d(int, const Vector3&)> coordinates_;
  AtlasOptions options_;
  std::vector<ChartGrid> grids_;
  Index coefficient_count_ = 0;
  Vectors nodes_;
  Scalars weights_;
  Field<6> coordinate_gradients_;
};

}  // namespace detail
}  // namespace pouflow
