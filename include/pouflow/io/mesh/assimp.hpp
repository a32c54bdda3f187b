#pragma once

#include <assimp/postprocess.h>
#include <assimp/scene.h>

#include <assimp/Importer.hpp>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pouflow/io/mesh/polygon_mesh.hpp"

namespace pouflow::detail::meshing {

inline bool is_binary_stl(const std::string& bytes) {
  std::uint32_t faces = 0;
  if (bytes.size() >= 84) std::memcpy(&faces, bytes.data() + 80, sizeof faces);
  return bytes.size() == 84 + std::size_t{50} * faces;
}

inline PolygonMesh polygon_mesh(const aiMesh& mesh) {
  PolygonMesh result;
  for (const aiVector3D& x : std::span(mesh.mVertices, mesh.mNumVertices))
    result.vertices.emplace_back(x.x, x.y, x.z);
  for (const aiFace& face : std::span(mesh.mFaces, mesh.mNumFaces)) {
    for (const unsigned corner : std::span(face.mIndices, face.mNumIndices))
      result.faces.add_corner(corner);
    result.faces.end_face();
  }
  return result;
}

/// Assimp numbers vertices anew as faces use them, but keeps their order in a file without faces.
inline std::vector<Vector3> obj_vertices(std::string_view content) {
  std::string cloud;
  for (TextReader lines(content); !lines.at_end();) {
    const std::string_view line = lines.line();
    if (TextReader(line).word() == "v") cloud.append(line) += '\n';
  }
  Assimp::Importer importer;
  const aiScene* scene = importer.ReadFileFromMemory(cloud.data(), cloud.size(), 0, "obj");
  if (scene == nullptr || scene->mNumMeshes != 1) return {};
  return polygon_mesh(*scene->mMeshes[0]).vertices;
}

/// The format is "stl" or "obj". Coordinates have single precision.
inline TriangleSoup read_with_assimp(std::string bytes, const std::string& format) {
  if (format == "obj" || !is_binary_stl(bytes)) bytes = lower_case(ascii_text(bytes)) + '\n';
  Assimp::Importer importer;
  // Polygons are cut here as in all formats, because Assimp's way differs between its versions.
  const aiScene* scene = importer.ReadFileFromMemory(
      bytes.data(), bytes.size(), aiProcess_ValidateDataStructure, format.c_str());
  require(scene != nullptr, "it is no readable mesh: ", importer.GetErrorString());
  PolygonMesh whole;
  for (const aiMesh* mesh : std::span(scene->mMeshes, scene->mNumMeshes))
    whole.append(polygon_mesh(*mesh));
  TriangleSoup soup = whole.triangulated();
  soup.vertices = format == "obj" ? obj_vertices(bytes) : std::vector<Vector3>();
  return soup;
}

}  // namespace pouflow::detail::meshing
