#pragma once

#include <functional>
#include <string>

#include "pouflow/io/files.hpp"
#include "pouflow/io/mesh/off.hpp"
#include "pouflow/io/mesh/ply.hpp"
#include "pouflow/surface/mesh/fit.hpp"

// From a mesh file to a shape, with no other library.
namespace pouflow::detail::meshing {

/// Reads the bytes of the formats that need a library: "stl", "obj" or "vtp".
using LibraryReader =
    std::function<TriangleSoup(const std::string& bytes, const std::string& format)>;

inline TriangleSoup read_triangles(const Path& path, const LibraryReader& library) {
  const std::string type = lower_case(path.extension().string());
  require(type == ".stl" || type == ".obj" || type == ".off" || type == ".ply" || type == ".vtp",
          "a mesh must be an .stl, .obj, .off, .ply or .vtp file");
  const std::string bytes = read_file(path, 100);
  require(!bytes.empty(), "it is empty");
  if (type == ".off") return OffReader::read(bytes);
  if (type == ".ply") return PlyReader::read(bytes);
  require(library != nullptr, "this build has no reader for it: install Assimp and build again");
  return library(bytes, type.substr(1));
}

/// With a `start`, the triangles are the stress-free shape of a capsule that starts so.
inline MeshFit fit_scaled(TriangleSoup soup, int resolution, double scale, const Shape* start) {
  for (Vector3& x : soup.vertices) x = scale * x;
  for (Triangle& t : soup.triangles) {
    for (Vector3& x : t) x = scale * x;
  }
  return fit_triangles(soup, resolution, start);
}

inline MeshFit fit_file(const Path& path, const LibraryReader& library, int resolution,
                        double scale, const Shape* start) {
  require_positive(scale, "scale");
  try {
    return warn_if_poor(fit_scaled(read_triangles(path, library), resolution, scale, start),
                        path.string() + ": ");
  } catch (const InputError& error) {
    throw InputError(text("the mesh file ", path.string(), " is refused: ", error.what()));
  }
}

}  // namespace pouflow::detail::meshing
