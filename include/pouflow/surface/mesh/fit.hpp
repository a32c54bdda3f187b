#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "pouflow/support/rows.hpp"
#include "pouflow/support/search.hpp"
#include "pouflow/surface/gauss_grid.hpp"
#include "pouflow/surface/shapes.hpp"

namespace pouflow {

/// The corners of one triangle of a mesh.
using Triangle = std::array<Vector3, 3>;

struct MeshFit {
  /// In the mesh's own coordinates.
  Shape shape;
  /// The radial distances of the mesh's corners from the fit, over the mean radius.
  double largest_error, rms_error;
};

namespace detail {

inline double cone_volume(const Triangle& t) { return t[0].dot(cross(t[1], t[2])) / 6; }

inline std::array<double, 3> key_of(const Vector3& x) { return {x.x(), x.y(), x.z()}; }

/// Drops the triangles that have two equal corners, and checks that the rest close up.
inline void require_closed(std::vector<Triangle>& triangles) {
  std::erase_if(triangles, [](const Triangle& t) {
    return key_of(t[0]) == key_of(t[1]) || key_of(t[1]) == key_of(t[2]) ||
           key_of(t[2]) == key_of(t[0]);
  });
  require(triangles.size() >= 4, "the mesh has fewer than four triangles");
  std::map<std::array<double, 3>, Index> numbers;
  const auto number = [&](const Vector3& x) {
    require(all_finite(x), "the mesh has a corner that is NaN or infinite");
    return numbers.try_emplace(key_of(x), std::ssize(numbers)).first->second;
  };
  std::vector<std::array<Index, 3>> edges;  // the lower corner, the higher one, and the direction
  for (const Triangle& t : triangles) {
    const std::array corners{number(t[0]), number(t[1]), number(t[2]), number(t[0])};
    for (int k = 0; k < 3; ++k) {
      const auto [low, high] = std::minmax(corners[k], corners[k + 1]);
      edges.push_back({low, high, low == corners[k] ? 0 : 1});
    }
  }
  std::sort(edges.begin(), edges.end());
  const auto same = [&](std::size_t a, std::size_t b) {
    return b < edges.size() && edges[a][0] == edges[b][0] && edges[a][1] == edges[b][1];
  };
  for (std::size_t i = 0; i < edges.size(); i += 2) {
    require(same(i, i + 1), "the mesh is not closed: an edge has only one face");
    require(!same(i, i + 2), "the mesh is not one simple surface: an edge has more than two faces");
    require(edges[i][2] != edges[i + 1][2],
            "the mesh has faces that point in and faces that point out");
  }
}

/// Moves the centroid to the origin and turns the faces outward. Returns where the centroid was.
inline Vector3 center_star(std::vector<Triangle>& triangles) {
  const Vector3 corner = triangles[0][0];
  double volume = 0;
  Vector3 moment = Vector3::Zero();
  for (Triangle& t : triangles) {
    for (Vector3& x : t) x -= corner;
    volume += cone_volume(t);
    moment += cone_volume(t) * (t[0] + t[1] + t[2]) / 4;
  }
  require(volume != 0, "the mesh encloses no volume");
  double solid_angle = 0;
  for (Triangle& t : triangles) {
    for (Vector3& x : t) x -= moment / volume;
    if (volume < 0) std::swap(t[1], t[2]);
    const Triangle rays{unit(t[0]), unit(t[1]), unit(t[2])};
    require(cone_volume(rays) > -1e-9,
            "the mesh is not star-shaped: part of it is hidden from its centroid");
    solid_angle +=
        2 * std::atan2(6 * cone_volume(rays),
                       1 + rays[0].dot(rays[1]) + rays[1].dot(rays[2]) + rays[2].dot(rays[0]));
  }
  require(std::abs(solid_angle / (4 * pi) - 1) < 1e-3,
          "the mesh is not star-shaped: it has more than one shell");
  return corner + moment / volume;
}

/// As lengths: the centre, the size, and the moments of the faces about the centre up to degree 3.
inline std::vector<double> mesh_moments(const std::vector<Triangle>& triangles,
                                        const Vector3& center) {
  const auto area = [](const Triangle& t) { return cross(t[1] - t[0], t[2] - t[0]).norm() / 2; };
  double total = 0;
  for (const Triangle& t : triangles) total += area(t);
  const double size = std::sqrt(total / (4 * pi));
  std::vector<double> moments{center.x(), center.y(), center.z()};
  for (int i = 0; i < 4; ++i) {
    for (int j = i; j < 4; ++j) {
      for (int k = j; k < 4; ++k) {
        double& moment = moments.emplace_back(0);
        for (const Triangle& t : triangles) {
          const Vector3 x = (t[0] + t[1] + t[2]) / (3 * size);
          const std::array factors{1.0, x.x(), x.y(), x.z()};
          moment += size * area(t) / total * factors[i] * factors[j] * factors[k];
        }
      }
    }
  }
  return moments;
}

/// How far the mesh is from the origin in each direction.
inline Scalars cast_rays(const std::vector<Triangle>& triangles, const Vectors& directions) {
  std::vector<Index> order = identity_order(directions.rows());
  const auto height = [&](Index i) { return directions(i, 2); };
  sort_by(order, height);
  Scalars radii = zeros<1>(directions.rows());
  for (const Triangle& t : triangles) {
    const double volume = 6 * cone_volume(t);
    if (volume <= 0) continue;
    const Vector3 p = unit(t[0]);
    const double spread = 2 * std::max((unit(t[1]) - p).norm(), (unit(t[2]) - p).norm());
    const Triangle duals{cross(t[1], t[2]), cross(t[2], t[0]), cross(t[0], t[1])};
    for (auto i = std::partition_point(order.begin(), order.end(),
                                       [&](Index k) { return height(k) < p.z() - spread; });
         i != order.end() && height(*i) <= p.z() + spread; ++i) {
      const Vector3 ray = at(directions, *i);
      const Vector3 parts(duals[0].dot(ray), duals[1].dot(ray), duals[2].dot(ray));
      const double sum = parts.x() + parts.y() + parts.z();
      if (sum > 0 && largest_component(-parts) <= 1e-9 * sum) radii[*i] = volume / sum;
    }
  }
  return radii;
}

}  // namespace detail

/// Fits the radius of a closed mesh, star-shaped about its centroid, with spherical harmonics that
/// the resolution can hold.
inline MeshFit fit_mesh(std::vector<Triangle> triangles, int resolution) {
  using namespace detail;
  require_between(resolution, least_resolution, most_resolution, "resolution");
  require_closed(triangles);
  const Vector3 center = center_star(triangles);
  const Harmonics harmonics(2 * resolution / 3);
  const GaussGrid grid(harmonics, std::max(96, 2 * resolution));
  // The transforms take three components, of which the radius needs only the first.
  const Vectors along_x = translated(zeros(grid.points().rows()), axis_vector(0));
  const Vectors coefficients =
      grid.analyze(scaled_rows(cast_rays(triangles, grid.points()), along_x));
  Scalars series(coefficients.rows());
  for (Index i = 0; i < series.size(); ++i) series[i] = coefficients(i, 0);
  const auto radius = [harmonics, series](const Vector3& p) {
    return inner(harmonics.modes(p), series);
  };
  const Vectors corners = vectors_at(triangles.front().front().data(), 3 * std::ssize(triangles));
  const Vectors fitted = harmonics.synthesize(coefficients, unit_rows(corners));
  Scalars errors = row_norms(corners);
  for (Index i = 0; i < errors.size(); ++i)
    errors[i] = std::abs(fitted(i, 0) - errors[i]) / series[0];
  const double largest = largest_of(errors);
  require(largest < 0.25, "the mesh is too sharp for resolution ", resolution,
          ": the fit misses it by ", largest, " radii");
  const FittedShape shape{
      [center, radius](const Vector3& p) -> Vector3 { return center + radius(p) * p; },
      std::make_shared<const std::vector<double>>(mesh_moments(triangles, center))};
  return {shape, largest, std::sqrt(inner(errors, errors) / static_cast<double>(errors.size()))};
}

}  // namespace pouflow
