#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "pouflow/surface/mesh/triangle_mesh.hpp"

namespace pouflow::detail {

inline double cone_volume(const Triangle& t) { return t[0].dot(cross(t[1], t[2])) / 6; }

/// Moves the centroid of the enclosed volume to the origin. Returns where it was.
inline Vector3 center_on_centroid(std::vector<Triangle>& triangles) {
  const Vector3 corner = triangles[0][0];
  double volume = 0;
  Vector3 moment = Vector3::Zero();
  for (Triangle& t : triangles) {
    for (Vector3& x : t) x -= corner;
    volume += cone_volume(t);
    moment += cone_volume(t) * (t[0] + t[1] + t[2]) / 4;
  }
  for (Triangle& t : triangles) {
    for (Vector3& x : t) x -= moment / volume;
  }
  return corner + moment / volume;
}

/// A mesh's signature, as lengths: its centre, its size, and the moments of its faces about the
/// centre up to degree 3. Checkpoints store it, to tell one mesh from another.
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

}  // namespace pouflow::detail
