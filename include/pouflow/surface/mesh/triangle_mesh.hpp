#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/support/rows.hpp"

namespace pouflow {

/// The corners of one triangle of a mesh.
using Triangle = std::array<Vector3, 3>;

namespace detail::meshing {

/// The numbers of three vertices.
using Face = std::array<Index, 3>;

/// Normal to the triangle, and as long as its area.
inline Vector3 area_vector(const Triangle& t) { return cross(t[1] - t[0], t[2] - t[0]) / 2; }

inline double squared_distance(const Vector3& a, const Vector3& b) { return dot(a - b, a - b); }

/// For a message that says where a mesh is at fault.
inline std::string place_text(const Vector3& x) {
  return text('(', x.x(), ", ", x.y(), ", ", x.z(), ')');
}

/// A mesh as it is given, before any check.
struct TriangleSoup {
  std::vector<Triangle> triangles;
  /// The vertices in the order in which a file numbers them; empty if it does not.
  std::vector<Vector3> vertices = {};
  /// The share of the area in the largest face that was cut into triangles, if any was.
  double largest_polygon = 0;
};

/// Triangles that share their vertices.
struct TriangleMesh {
  std::vector<Vector3> vertices;
  std::vector<Face> faces;

  Index size() const { return std::ssize(vertices); }

  Triangle corners(const Face& f) const { return {vertices[f[0]], vertices[f[1]], vertices[f[2]]}; }

  std::vector<Triangle> triangles() const {
    std::vector<Triangle> result(faces.size());
    for (std::size_t f = 0; f < faces.size(); ++f) result[f] = corners(faces[f]);
    return result;
  }

  /// A third of the area of the faces around each vertex.
  Scalars vertex_areas() const {
    Scalars areas = zeros<1>(size());
    for (const Face& face : faces) {
      const double area = area_vector(corners(face)).norm();
      for (const Index v : face) areas[v] += area / 3;
    }
    return areas;
  }

  /// The radius of the sphere with the same area.
  double radius() const { return std::sqrt(sum_of(vertex_areas()) / (4 * pi)); }

  /// Negative if the faces point inward.
  double volume() const {
    double sum = 0;
    for (const Face& face : faces)
      sum += dot(vertices[face[0]] - vertices[0], area_vector(corners(face))) / 3;
    return sum;
  }

  /// The integral of x x^T over the enclosed volume.
  Matrix3 second_moments() const {
    Matrix3 sum = isotropic(0);
    for (const Face& face : faces) {
      const auto [a, b, c] = corners(face);
      const Vector3 s = a + b + c;
      sum += dot(a, cross(b, c)) / 120 * (outer(a, a) + outer(b, b) + outer(c, c) + outer(s, s));
    }
    return sum;
  }

  /// Puts the faces in an order that does not depend on how they were listed.
  void sort_faces() {
    for (Face& f : faces) std::rotate(f.begin(), std::min_element(f.begin(), f.end()), f.end());
    std::sort(faces.begin(), faces.end());
  }
};

}  // namespace detail::meshing
}  // namespace pouflow
