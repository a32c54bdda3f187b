#pragma once

#include <string>
#include <string_view>

#include "pouflow/io/mesh/polygon_mesh.hpp"
#include "pouflow/io/text_encoding.hpp"

namespace pouflow::detail::meshing {

/// Geomview's Object File Format, as text. Normals and colours at the end of a line are ignored.
/// Assimp reads it too, but in single precision, and drops faces of more than nine corners.
class OffReader {
 public:
  static TriangleSoup read(std::string_view bytes) {
    const std::string content = lower_case(ascii_text(bytes));
    OffReader reader(content);
    try {
      reader.read_all();
    } catch (const InputError& error) {
      throw InputError(text("at its line ", reader.line_number_, ", ", error.what()));
    }
    return reader.mesh_.triangulated();
  }

 private:
  explicit OffReader(std::string_view content) : lines_(content) {}

  void read_all() {
    TextReader counts = after_keyword(next_line());
    if (counts.at_end()) counts = next_line();
    const Index vertices = whole_number(counts.number(), "the count of vertices");
    const Index faces = whole_number(counts.number(), "the count of faces");
    for (Index v = 0; v < vertices; ++v) {
      TextReader line = next_line();
      Vector3& x = mesh_.vertices.emplace_back();
      for (int k = 0; k < 3; ++k) x[k] = line.number();
    }
    for (Index f = 0; f < faces; ++f) {
      TextReader line = next_line();
      for (Index k = whole_number(line.number(), "the count of a face's corners"); k > 0; --k)
        mesh_.faces.add_corner(line.number());
      mesh_.faces.end_face();
    }
  }

  /// The keyword is optional, and some programs put no space between it and the counts.
  static TextReader after_keyword(TextReader line) {
    const std::string_view words = line.rest();
    const std::size_t place = words.find("off");
    if (place == std::string_view::npos) return line;
    require(words.find("binary") == std::string_view::npos,
            "binary OFF is not read: save it as text, or as PLY");
    const std::string_view prefix = words.substr(0, place);
    require(prefix.find_first_not_of("stcn") == std::string_view::npos, excerpt(words),
            " is not the keyword of a mesh in three dimensions, such as OFF or COFF");
    return TextReader(words.substr(place + 3));
  }

  /// The next line that is neither blank nor a comment.
  TextReader next_line() {
    while (true) {
      require(!lines_.rest().empty(), "the file ends before all its vertices and faces are listed");
      ++line_number_;
      const std::string_view line = lines_.line();
      if (TextReader words(line.substr(0, line.find('#'))); !words.at_end()) return words;
    }
  }

  TextReader lines_;
  Index line_number_ = 0;
  PolygonMesh mesh_;
};

}  // namespace pouflow::detail::meshing
