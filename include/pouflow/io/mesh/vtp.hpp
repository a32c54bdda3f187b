#pragma once

#include <string_view>
#include <vector>

#include "pouflow/io/mesh/polygon_mesh.hpp"
#include "pouflow/io/mesh/vtk_document.hpp"

namespace pouflow::detail::meshing {

/// VTK's PolyData: the polygons and triangle strips of all its pieces.
class VtpReader {
 public:
  static TriangleSoup read(std::string_view bytes, const MeshLibraries& libraries) {
    VtpReader reader(bytes, libraries);
    const XmlElement& root = reader.document_.root();
    const XmlElement& data = root.child("PolyData");
    require(!data.name.empty(), "it holds ", excerpt(root.attribute("type")),
            " and no PolyData: extract the surface, and save that");
    PolygonMesh mesh;
    for (const XmlElement& piece : data.children) {
      if (piece.name == "Piece") mesh.append(reader.read_piece(piece));
    }
    return mesh.triangulated();
  }

 private:
  VtpReader(std::string_view bytes, const MeshLibraries& libraries) : document_(bytes, libraries) {}

  PolygonMesh read_piece(const XmlElement& piece) {
    PolygonMesh mesh;
    const Index points = count_of(piece, "NumberOfPoints");
    const std::vector<double> coordinates =
        numbers(piece.child("Points").child("DataArray"), "Points", 3 * points);
    for (Index v = 0; v < points; ++v) mesh.vertices.emplace_back(&coordinates[3 * v]);
    mesh.faces = read_cells(piece.child("Polys"), count_of(piece, "NumberOfPolys"));
    mesh.faces.add_strips(read_cells(piece.child("Strips"), count_of(piece, "NumberOfStrips")));
    return mesh;
  }

  FaceList read_cells(const XmlElement& cells, Index count) {
    if (count == 0) return {};
    const auto array = [&](const char* name, Index size) {
      for (const XmlElement& element : cells.children) {
        if (element.attribute("Name") == name) return numbers(element, name, size);
      }
      throw InputError(text("its cells have no array '", name, "'"));
    };
    const std::vector<double> ends = array("offsets", count);
    return FaceList::with_ends(ends, array("connectivity", whole_number(ends.back(), "an offset")));
  }

  static Index count_of(const XmlElement& piece, const char* name) {
    return whole_number(TextReader(piece.attribute(name, "0")).number(), name);
  }

  std::vector<double> numbers(const XmlElement& array, std::string_view name, Index count) {
    if (count == 0) return {};
    try {
      std::vector<double> values = document_.numbers(array);
      require(std::ssize(values) == count, "there are ", values.size(), " numbers, where ", count,
              " are declared");
      return values;
    } catch (const InputError& error) {
      throw InputError(text("in its array '", name, "', ", error.what()));
    }
  }

  VtkDocument document_;
};

}  // namespace pouflow::detail::meshing
