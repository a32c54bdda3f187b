#pragma once

#include <string>

#include "pouflow/io/mesh/assimp.hpp"
#include "pouflow/io/mesh/file_fit.hpp"

#ifdef POUFLOW_HAS_VTP
#include "pouflow/io/mesh/vtp.hpp"
#endif

// Link Assimp. For VTP files, also define POUFLOW_HAS_VTP in the whole program, and link pugixml
// and zlib. POUFLOW_HAS_LZ4 and POUFLOW_HAS_LZMA add VTK's other compressors, from those libraries.
namespace pouflow {
namespace detail::meshing {

/// The `LibraryReader` of C++ programs.
inline TriangleSoup read_with_libraries(const std::string& bytes, const std::string& format) {
  if (format != "vtp") return read_with_assimp(bytes, format);
#ifdef POUFLOW_HAS_VTP
  return VtpReader::read(bytes);
#else
  throw InputError("this build does not read VTP, which needs pugixml, zlib and POUFLOW_HAS_VTP");
#endif
}

}  // namespace detail::meshing

/// Reads an STL, OBJ, OFF, PLY or VTP file, scales it, and fits it as `fit_mesh` does.
inline MeshFit read_mesh(const std::filesystem::path& path, int resolution, double scale = 1) {
  using namespace detail::meshing;
  return fit_file(path, read_with_libraries, resolution, scale, nullptr);
}

/// Reads and scales a file, and fits it as `fit_stress_free_mesh` does. If both files number their
/// vertices alike, the order of the faces does not matter.
inline MeshFit read_stress_free_mesh(const std::filesystem::path& path, const Shape& start,
                                     int resolution, double scale = 1) {
  using namespace detail::meshing;
  return fit_file(path, read_with_libraries, resolution, scale, &start);
}

}  // namespace pouflow
