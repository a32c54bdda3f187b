#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/spatial/bounds.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/surface/closest_point.hpp"
#include "pouflow/surface/shape_measures.hpp"

namespace pouflow::detail {

/// A shape as a rigid body about its centroid, for quick tests of contact: points on its surface,
/// and a table of the signed distance from it.
class Solid {
 public:
  /// A cluster of surface points, and a ball that holds them.
  struct Patch {
    Vectors points;
    Vector3 center;
    double radius;
  };

  struct Distance {
    double value;
    Vector3 gradient;
  };

  /// Distances up to `margin` are accurate, and larger ones are lower bounds.
  Solid(const Shape& shape, double margin) : sphere_(bounding_sphere(shape)) {
    const GaussGrid& grid = shape_grid();
    const Vectors series =
        grid.analyze(translated(sample(shape, grid.points()), -sphere_.centroid));
    const SampledSurface surface(series, grid.samples(series), grid.spacing(), uniform_vector(0));
    volume_ = surface.volume();
    tabulate(surface, margin);
    choose_points(surface.targets.positions);
  }

  /// The centroid in the shape's own frame.
  const Vector3& centroid() const { return sphere_.centroid; }
  double bounding_radius() const { return sphere_.radius; }
  double volume() const { return volume_; }
  /// The diameter of the largest inscribed ball.
  double thickness() const { return -2 * *std::min_element(values_.begin(), values_.end()); }
  /// The widths along the three axes.
  const Vector3& extent() const { return extent_; }
  const std::vector<Patch>& patches() const { return patches_; }

  /// The signed distance at x and its gradient, by trilinear interpolation.
  Distance distance(const Vector3& x) const {
    double outside = 0;
    Index first = 0;
    std::array<double, 3> t{};
    for (int k = 2; k >= 0; --k) {
      const double place = (x[k] - corner_[k]) / spacing_[k];
      const double within = std::clamp(place, 0.0, nodes - 1.001);
      outside += std::pow((place - within) * spacing_[k], 2);
      const auto node = static_cast<Index>(within);
      first = first * nodes + node;
      t[k] = within - static_cast<double>(node);
    }
    const auto mix = [](double a, double b, double share) { return a + share * (b - a); };
    std::array<double, 4> along_x{}, slopes{};
    for (Index e = 0; e < 4; ++e) {
      const float* edge = &values_[first + nodes * (e % 2 + nodes * (e / 2))];
      slopes[e] = edge[1] - edge[0];
      along_x[e] = edge[0] + t[0] * slopes[e];
    }
    const double low = mix(along_x[0], along_x[1], t[1]);
    const double high = mix(along_x[2], along_x[3], t[1]);
    const double value = mix(low, high, t[2]);
    return {
        outside > 0 ? std::sqrt(value * value + outside) : value,
        {mix(mix(slopes[0], slopes[1], t[1]), mix(slopes[2], slopes[3], t[1]), t[2]) / spacing_[0],
         mix(along_x[1] - along_x[0], along_x[3] - along_x[2], t[2]) / spacing_[1],
         (high - low) / spacing_[2]}};
  }

 private:
  static constexpr Index nodes = 36;  // of the table, along each axis

  void tabulate(const SampledSurface& surface, double margin) {
    Bounds box;
    box.include(surface.targets.positions);
    extent_ = box.high - box.low;
    box = box.widened(margin);
    corner_ = box.low;
    spacing_ = (box.high - box.low) / (nodes - 1);
    values_.resize(nodes * nodes * nodes);
    parallel_tasks(nodes, [&](Index z) {
      NearestTarget nearest_target(surface);
      for (Index i = z * nodes * nodes; i < (z + 1) * nodes * nodes; ++i) {
        const std::array steps{i % nodes, i / nodes % nodes, z};
        Vector3 x;
        for (int k = 0; k < 3; ++k) x[k] = corner_[k] + static_cast<double>(steps[k]) * spacing_[k];
        const ClosestPoint near = nearest_target(x).closest;
        // A target stands for a flat disc of the surface about it.
        const double height = dot(x - near.position, near.normal);
        const double disc = std::pow(surface.target_spacing * near.stretch, 2) / 2;
        values_[i] = static_cast<float>(std::copysign(
            std::sqrt(std::max(height * height, near.distance * near.distance - disc)), height));
      }
    });
  }

  /// Chooses an even subset by farthest-point sampling, and clusters it into patches.
  void choose_points(const Vectors& all) {
    constexpr Index patch_size = 16;
    Vectors points(48 * patch_size, 3);
    Scalars squares = filled<1>(all.rows(), INFINITY);
    for (Index i = 0; i < points.rows(); ++i) {
      const Vector3 x = at(all, std::max_element(squares.begin(), squares.end()) - squares.begin());
      set_row(points, i, x);
      for (Index j = 0; j < all.rows(); ++j)
        squares[j] = std::min(squares[j], (at(all, j) - x).squaredNorm());
    }
    points = gather(points, spatial_order(points));
    for (Index first = 0; first < points.rows(); first += patch_size) {
      const Vectors own = row_range(points, first, patch_size);
      const Vector3 center = row_mean(own);
      patches_.push_back({own, center, largest_of(row_norms(translated(own, -center)))});
    }
  }

  BoundingSphere sphere_;
  double volume_ = 0;
  Vector3 extent_, corner_, spacing_;
  std::vector<float> values_;
  std::vector<Patch> patches_;
};

}  // namespace pouflow::detail
