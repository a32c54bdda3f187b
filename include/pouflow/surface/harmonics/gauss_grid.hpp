#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/support/rows.hpp"
#include "pouflow/surface/frame.hpp"
#include "pouflow/surface/harmonics/grid_transform.hpp"
#include "pouflow/surface/harmonics/harmonics.hpp"

namespace pouflow::detail {

/// The i-th of the n Gauss-Legendre points on (-1, 1), and its weight.
inline std::pair<double, double> gauss_legendre(int n, int i) {
  double x = std::cos(pi * (i + 0.75) / (n + 0.5));
  double derivative = 1;
  for (int iteration = 0; iteration < 6; ++iteration) {
    double value = 1;
    double before = 0;
    for (int l = 1; l <= n; ++l) {
      before = std::exchange(value, ((2 * l - 1) * x * value - (l - 1) * before) / l);
    }
    derivative = n * (x * value - before) / (x * x - 1);
    x -= value / derivative;
  }
  return {x, 2 / ((1 - x * x) * derivative * derivative)};
}

/// A Gauss rule on the sphere, in spatial order, with transforms to and from harmonics.
class GaussGrid {
 public:
  static constexpr int all_longitudes = 1 << 20;

  /// A product rule has twice as many points on each latitude as it has latitudes. A reduced grid
  /// (Hortal and Simmons, 1991) has only as many as keep the equator's spacing, and `spare` more.
  GaussGrid(const Harmonics& harmonics, int latitudes, int spare = all_longitudes)
      : degree_(harmonics.degree()), latitudes_(latitudes) {
    list_modes(harmonics);
    std::vector<Vector3> points;
    std::vector<double> weights;
    for (int i = 0; 2 * i < latitudes; ++i) {
      const auto [z, weight] = gauss_legendre(latitudes, i);
      const int half = static_cast<int>(std::lround(latitudes * std::sqrt(1 - z * z)));
      for (const double factor : harmonics.polar_factors(z)) polar_.push_back(factor);
      add_ring(2 * std::min(latitudes, half + spare / 2), 2 * i + 1 == latitudes ? 0 : z, weight,
               points, weights);
    }
    const Vectors unsorted = as_rows(points);
    // Only reduced grids carry layers, whose sums take their points in short runs.
    const std::vector<Index> order = spatial_order(unsorted, spare == all_longitudes ? 16 : 4);
    points_ = gather(unsorted, order);
    std::vector<int> rows(order.size());
    weights_ = normal_weights_ = Scalars(points_.rows());
    for (Index row = 0; row < points_.rows(); ++row) {
      rows[order[row]] = static_cast<int>(row);
      weights_[row] = weights[order[row]];
      normal_weights_[row] = weights_[row] / (1 - points_(row, 2) * points_(row, 2));
    }
    for (GridTransform::Orbit& orbit : orbits_) {
      for (int& row : orbit.rows) row = rows[row];
    }
  }

  const Vectors& points() const { return points_; }
  const Scalars& weights() const { return weights_; }
  double spacing() const { return pi / static_cast<double>(latitudes_); }

  /// The transforms, with their tables in an arena that this grid outlives.
  GridTransform transform(Arena& arena) const {
    return {.degree = degree_,
            .ring_count = static_cast<int>(rings_.size()),
            .most_orbits = RingTransform{rings_.back().longitudes, nullptr}.orbits(),
            .point_count = points_.rows(),
            .modes = arena.borrow(modes_),
            .rings = arena.borrow(rings_),
            .orbits = arena.borrow(orbits_),
            .polar = arena.borrow(polar_),
            .circles = arena.borrow(circles_),
            .weights = arena.borrow(weights_),
            .normal_weights = arena.borrow(normal_weights_)};
  }

  /// The transforms for the host.
  GridTransform transform() const {
    Arena none{Executor()};
    return transform(none);
  }

  /// The transforms in an executor's memory.
  const Resident<GridTransform>::Placed& transform_on(const Executor& executor) const {
    return resident_.on(executor, [&](Arena& arena) { return transform(arena); });
  }

  /// A series at the points.
  Vectors synthesize(const Vectors& series) const {
    Vectors result(points_.rows(), 3);
    on_host([&](auto& grid, auto team) { grid.synthesize(team, series.data(), result.data()); });
    return result;
  }

  /// Two series at the points, in little more than the time of one.
  std::pair<Vectors, Vectors> synthesize(const Vectors& first, const Vectors& second) const {
    std::pair result{Vectors(points_.rows(), 3), Vectors(points_.rows(), 3)};
    on_host([&](auto& grid, auto team) {
      grid.synthesize(team, first.data(), second.data(), result.first.data(), result.second.data());
    });
    return result;
  }

  /// The orthogonal projection onto the harmonics.
  Vectors analyze(const Vectors& values) const {
    Vectors series(transform().rows(), 3);
    on_host([&](auto& grid, auto team) { grid.analyze(team, values.data(), series.data()); });
    return series;
  }

  /// The surface that a series describes.
  Samples samples(const Vectors& series) const {
    Tensors gradient(points_.rows(), 9);
    const auto put_gradient = [points = points_.data(), to = gradient.data()](
                                  Index i, const TwoQuads& along) {
      const Vector3 p = at(points, i);
      const Vector3 east = 1 / (p.x() * p.x() + p.y() * p.y()) * Vector3(-p.y(), p.x(), 0);
      const Vector3 south = cross(east, p);
      for (int c = 0; c < 3; ++c) set_row(to, 3 * i + c, along[c] * south + along[4 + c] * east);
    };
    on_host([&](auto& grid, auto team) { grid.differentiate(team, series.data(), put_gradient); });
    return {points_, weights_, synthesize(series), std::move(gradient)};
  }

  /// The unit normals of a series' surface, each times the area that its point stands for.
  Vectors weighted_normals(const Vectors& series) const {
    Vectors result(points_.rows(), 3);
    on_host(
        [&](auto& grid, auto team) { grid.weighted_normals(team, series.data(), result.data()); });
    return result;
  }

 private:
  template <std::invocable<const GridTransform&, ThreadTeam> Work>
  void on_host(const Work& work) const {
    const GridTransform grid = transform();
    as_team(grid.scratch_bytes(), [&](ThreadTeam team) { work(grid, team); });
  }

  void list_modes(const Harmonics& harmonics) {
    for (int k = 0; k <= degree_; ++k) {
      for (int l = k; l <= degree_ + 1; ++l) {
        const double above = l <= degree_ ? harmonics.coupling(l + 1, k) : 0;
        const double below = harmonics.coupling(l, k);
        modes_.push_back({static_cast<double>(k), (l - 1) * below, -(l + 2) * above,
                          static_cast<int>(Harmonics::row(l, k)),
                          static_cast<int>(Harmonics::row(l, -k))});
      }
    }
  }

  void add_ring(int n, double z, double weight, std::vector<Vector3>& points,
                std::vector<double>& weights) {
    rings_.push_back({n, static_cast<int>(orbits_.size()), static_cast<int>(circles_.size() / 2)});
    for (int i = 0; i < 2 * n; ++i)
      circles_.insert(circles_.end(), {std::cos(pi * i / n), std::sin(pi * i / n)});
    const auto north = static_cast<int>(points.size());
    const int south = z == 0 ? north : north + n;
    const double sine = std::sqrt(1 - z * z);
    for (int j = 0; north + j < south + n; ++j) {
      const double longitude = (2 * (j % n) + 1) * pi / n;
      points.emplace_back(sine * std::cos(longitude), sine * std::sin(longitude), j < n ? z : -z);
      weights.push_back(2 * pi * weight / n);
    }
    // At the longitude pi / 2 each point appears twice in its orbit.
    for (int a = 0; a < RingTransform{n, nullptr}.orbits(); ++a) {
      const int b = n - 1 - a, c = n / 2 + a, d = n / 2 - 1 - a;
      orbits_.push_back(
          {{north + a, north + b, north + c, north + d, south + a, south + b, south + c, south + d},
           weight / (2 * n) / (z == 0 ? 2 : 1) / (a == d ? 2 : 1)});
    }
  }

  int degree_, latitudes_;
  std::vector<GridTransform::Mode> modes_;
  std::vector<GridTransform::Ring> rings_;  // the last is the longest
  std::vector<GridTransform::Orbit> orbits_;
  std::vector<double> polar_, circles_;
  Vectors points_;
  Scalars weights_, normal_weights_;
  Resident<GridTransform> resident_;
};

}  // namespace pouflow::detail
