#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "pouflow/io/mesh/text_reader.hpp"
#include "pouflow/surface/mesh/triangle_mesh.hpp"

namespace pouflow::detail::meshing {

/// The number of triangles in the largest binary STL file that is read. The limit bounds the memory
/// that a small, compressed file can claim.
inline constexpr std::size_t most_triangles = 2'000'000;

/// Cuts a polygon into a fan, from its first corner that sees all the others. Returns its area.
inline double append_fan(std::span<const Vector3> corners, std::vector<Triangle>& triangles) {
  const std::size_t n = corners.size();
  require(n <= 1000, "a face has more than 1000 corners: cut it into triangles");
  const auto blade = [&](std::size_t apex, std::size_t k) {
    return Triangle{corners[apex], corners[(apex + k) % n], corners[(apex + k + 1) % n]};
  };
  Vector3 normal = uniform_vector(0);
  for (std::size_t k = 1; k + 1 < n; ++k) normal += area_vector(blade(0, k));
  const auto folds_over = [&](std::size_t apex) {
    for (std::size_t k = 1; k + 1 < n; ++k) {
      if (dot(area_vector(blade(apex, k)), normal) < -1e-4 * dot(normal, normal)) return true;
    }
    return false;
  };
  std::size_t apex = 0;
  while (folds_over(apex)) {
    require(++apex < n, "the face at ", place_text(corners[0]),
            " is far from convex: cut it into triangles");
  }
  for (std::size_t k = 1; k + 1 < n; ++k) triangles.push_back(blade(apex, k));
  require(triangles.size() <= most_triangles, "it has more than ", most_triangles, " triangles");
  return normal.norm();
}

/// Faces with any number of corners.
struct FaceList {
  /// The vertex numbers of all faces in a row, and where each face ends among them.
  std::vector<Index> corners, ends;

  /// Builds the list from a file's offsets and vertex numbers.
  static FaceList with_ends(const std::vector<double>& ends, const std::vector<double>& corners) {
    require(std::is_sorted(ends.begin(), ends.end()), "its offsets must not fall");
    FaceList faces;
    for (const double end : ends) faces.ends.push_back(whole_number(end, "an offset"));
    for (const double number : corners) faces.add_corner(number);
    const Index declared = ends.empty() ? 0 : faces.ends.back();
    require(declared == std::ssize(corners), "its faces have ", corners.size(),
            " corners, where its offsets declare ", declared);
    return faces;
  }

  Index size() const { return std::ssize(ends); }

  std::span<const Index> operator[](Index face) const {
    const Index start = face == 0 ? 0 : ends[face - 1];
    return std::span(corners).subspan(start, ends[face] - start);
  }

  void add_corner(double number) { corners.push_back(whole_number(number, "a vertex's number")); }
  void end_face() { ends.push_back(std::ssize(corners)); }

  void add_polygon(std::span<const Index> polygon) {
    corners.insert(corners.end(), polygon.begin(), polygon.end());
    end_face();
  }

  /// Every other triangle is wound backward, which the fit mends.
  void add_strip(std::span<const Index> strip) {
    for (std::size_t k = 0; k + 3 <= strip.size(); ++k) add_polygon(strip.subspan(k, 3));
  }

  void add_polygons(const FaceList& polygons) {
    for (Index f = 0; f < polygons.size(); ++f) add_polygon(polygons[f]);
  }

  void add_strips(const FaceList& strips) {
    for (Index f = 0; f < strips.size(); ++f) add_strip(strips[f]);
  }
};

/// A mesh as a file lists it.
struct PolygonMesh {
  std::vector<Vector3> vertices;
  FaceList faces;

  /// Appends a piece whose faces number its own vertices from zero.
  void append(PolygonMesh piece) {
    piece.require_known_corners();
    for (Index& corner : piece.faces.corners) corner += std::ssize(vertices);
    vertices.insert(vertices.end(), piece.vertices.begin(), piece.vertices.end());
    faces.add_polygons(piece.faces);
  }

  /// The triangles, in the order of the faces. Loose points and lines are left out.
  TriangleSoup triangulated() const {
    require_known_corners();
    TriangleSoup soup{{}, vertices};
    std::vector<Vector3> polygon;
    double total_area = 0;
    double largest_area = 0;
    for (Index f = 0; f < faces.size(); ++f) {
      polygon.clear();
      for (const Index corner : faces[f]) polygon.push_back(vertices[corner]);
      const double area = append_fan(polygon, soup.triangles);
      total_area += area;
      if (polygon.size() > 3) largest_area = std::max(largest_area, area);
    }
    if (largest_area > 0) soup.largest_polygon = largest_area / total_area;
    return soup;
  }

 private:
  void require_known_corners() const {
    for (const Index corner : faces.corners) {
      require(corner < std::ssize(vertices), "a face names vertex ", corner, ", but there are ",
              vertices.size(), " vertices, numbered from 0");
    }
  }
};

}  // namespace pouflow::detail::meshing
