#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "pouflow/io/mesh/text_reader.hpp"

// An OBJ file as people type it, brought to a form that all versions of Assimp read alike.
namespace pouflow::detail::meshing {

/// Rewrites the words after a "v". Assimp silently drops a vertex with a number such as .5 or with
/// a colour of four parts, and reads 1d3 as 1.
inline std::string plain_obj_vertex(TextReader words) {
  std::string line = "v";
  const auto take = [&] {
    std::string number(words.word());
    if (number.find('.') == std::string::npos) std::replace(number.begin(), number.end(), ',', '.');
    TextReader(number).number();
    if (const std::size_t start = number.find_first_not_of("+-"); number[start] == '.')
      number.insert(start, "0");
    line += ' ' + number;
  };
  for (int k = 0; k < 3; ++k) take();
  // A fourth number alone is a weight.
  if (TextReader rest = words; !rest.word().empty() && rest.at_end()) take();
  return line + '\n';
}

/// Rewrites the words after an "f", without the indices of normals and texture points.
inline std::string plain_obj_face(TextReader words) {
  std::string line = "f";
  while (!words.at_end()) {
    const std::string_view corner = words.word();
    (line += ' ') += corner.substr(0, corner.find('/'));
  }
  return line + '\n';
}

struct PlainObj {
  /// The lines of vertices and faces in their order, and those of vertices alone.
  std::string geometry, vertices;
};

/// Keeps only the vertices and the faces: no indents, comments, groups or materials.
inline PlainObj plain_obj(std::string_view bytes) {
  const std::string content = lower_case(ascii_text(bytes));
  PlainObj obj;
  bool has_faces = false;
  TextReader lines(content);
  for (Index number = 1; !lines.rest().empty(); ++number) {
    std::string line;
    for (bool goes_on = true; goes_on; number += goes_on ? 1 : 0) {
      const std::string_view part = lines.line();
      line += part.substr(0, part.find('#'));
      goes_on = line.ends_with('\\');
      if (goes_on) line.back() = ' ';
    }
    TextReader words(line);
    const std::string keyword(words.word());
    if (keyword == "f") {
      has_faces = true;
      obj.geometry += plain_obj_face(words);
    }
    if (keyword != "v") continue;
    try {
      const std::string vertex = plain_obj_vertex(words);
      obj.geometry += vertex;
      obj.vertices += vertex;
    } catch (const InputError& error) {
      throw InputError(text("at its line ", number, ", ", error.what()));
    }
  }
  require(has_faces && !obj.vertices.empty(), "it needs lines 'v' of vertices and 'f' of faces");
  return obj;
}

}  // namespace pouflow::detail::meshing
