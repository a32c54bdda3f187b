#pragma once

#include <filesystem>

#include "pouflow/io/mesh/assimp.hpp"
#include "pouflow/io/mesh/file_fit.hpp"

#ifdef POUFLOW_HAS_VTP
#include "pouflow/io/mesh/decompression.hpp"
#include "pouflow/io/mesh/pugixml.hpp"
#endif

// Link Assimp. For VTP files, also define POUFLOW_HAS_VTP in the whole program, and link pugixml
// and zlib. POUFLOW_HAS_LZ4 and POUFLOW_HAS_LZMA add VTK's other compressors, from those libraries.
namespace pouflow {
namespace detail::meshing {

inline MeshLibraries linked_libraries() {
#ifdef POUFLOW_HAS_VTP
  return {read_with_assimp, parse_with_pugixml, decompress};
#else
  return {read_with_assimp, nullptr, nullptr};
#endif
}

}  // namespace detail::meshing

/// Reads an STL, OBJ, OFF, PLY, VTP or VTK file, multiplies its coordinates by `scale`, and fits it
/// as `fit_mesh` does. Throws an `InputError` if the file or its mesh is refused.
inline MeshFit read_mesh(const std::filesystem::path& path, int resolution, double scale = 1) {
  using namespace detail::meshing;
  return fit_file(path, linked_libraries(), resolution, scale, nullptr);
}

/// Reads and scales a file as `read_mesh` does, and fits it as `fit_stress_free_mesh` does. If it
/// numbers its vertices as the file of `start` does, the order of the faces does not matter.
inline MeshFit read_stress_free_mesh(const std::filesystem::path& path, const Shape& start,
                                     int resolution, double scale = 1) {
  using namespace detail::meshing;
  return fit_file(path, linked_libraries(), resolution, scale, &start);
}

}  // namespace pouflow
