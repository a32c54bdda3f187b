#pragma once

#include <assimp/postprocess.h>
#include <assimp/scene.h>

#include <assimp/Importer.hpp>
#include <cstdint>
#include <string>
#include <vector>

#include "pouflow/io/files.hpp"
#include "pouflow/io/text_encoding.hpp"
#include "pouflow/surface/mesh/fit.hpp"

namespace pouflow {
namespace detail {

inline bool is_binary_stl(const std::string& bytes) {
  std::uint32_t faces = 0;
  if (bytes.size() >= 84) std::memcpy(&faces, bytes.data() + 80, sizeof faces);
  return bytes.size() == 84 + std::size_t{50} * faces;
}

inline std::vector<Triangle> read_triangles(const Path& path, double scale) {
  const std::string type = lower_case(path.extension().string());
  require(type == ".stl" || type == ".obj", "a mesh must be an .stl or .obj file");
  std::string bytes = read_file(path, 100);
  if (type == ".obj" || !is_binary_stl(bytes)) bytes = lower_case(plain_text(bytes)) + '\n';
  Assimp::Importer importer;
  const aiScene* scene = importer.ReadFileFromMemory(
      bytes.data(), bytes.size(), aiProcess_Triangulate | aiProcess_ValidateDataStructure,
      type.c_str() + 1);
  require(scene != nullptr, "it is no readable mesh: ", importer.GetErrorString());
  std::vector<Triangle> triangles;
  for (unsigned m = 0; m < scene->mNumMeshes; ++m) {
    const aiMesh& mesh = *scene->mMeshes[m];
    for (unsigned f = 0; f < mesh.mNumFaces; ++f) {
      if (mesh.mFaces[f].mNumIndices != 3) continue;  // a loose point or line
      Triangle& triangle = triangles.emplace_back();
      for (int k = 0; k < 3; ++k) {
        const aiVector3D& x = mesh.mVertices[mesh.mFaces[f].mIndices[k]];
        triangle[k] = scale * Vector3(x.x, x.y, x.z);
      }
    }
  }
  return triangles;
}

}  // namespace detail

/// Reads an STL or OBJ file with Assimp, scales it, and fits it as `fit_mesh` does.
inline MeshFit read_mesh(const std::filesystem::path& path, int resolution, double scale = 1) {
  detail::require_positive(scale, "scale");
  try {
    return fit_mesh(detail::read_triangles(path, scale), resolution);
  } catch (const InputError& error) {
    throw InputError(detail::text("the mesh file ", path.string(), " is refused: ", error.what()));
  }
}

}  // namespace pouflow
