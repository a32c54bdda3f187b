#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <string_view>

#include "pouflow/io/mesh/assimp.hpp"
#include "pouflow/io/mesh/libraries.hpp"
#include "without_gil.hpp"

// The libraries of the mesh reader. pip has no C++ builds of pugixml, liblz4 or liblzma, so XML and
// decompression come from Python's.
namespace pouflow::python {

using detail::meshing::XmlElement;

inline nb::module_ vtp_libraries() { return nb::module_::import_("pouflow._vtp_libraries"); }

/// From an element of ElementTree.
inline XmlElement xml_element(nb::handle node, int depth) {
  XmlElement element{text_of(node.attr("tag"))};
  const auto add_content = [&](const nb::object& words) {
    if (!words.is_none()) element.content += text_of(words) + ' ';
  };
  const auto attributes = nb::cast<nb::dict>(node.attr("attrib"));
  for (const auto [key, value] : attributes) element.attributes[text_of(key)] = text_of(value);
  add_content(node.attr("text"));
  for (const nb::handle child : node) {
    add_content(child.attr("tail"));
    if (depth < XmlElement::deepest) element.children.push_back(xml_element(child, depth + 1));
  }
  return element;
}

inline XmlElement parse_xml(const std::string& markup) {
  return with_gil([&] {
    const nb::object root = vtp_libraries().attr("parse_xml")(python_text(markup));
    if (nb::isinstance<nb::tuple>(root))
      detail::meshing::refuse_xml(nb::cast<Index>(root[0]), text_of(root[1]));
    return xml_element(root, 0);
  });
}

inline bool decompress(std::string_view compressor, std::string_view packed,
                       std::span<char> block) {
  return with_gil([&] {
    const nb::object result =
        vtp_libraries().attr("decompress")(python_text(std::string(compressor)),
                                           nb::bytes(packed.data(), packed.size()), block.size());
    if (result.is_none()) detail::meshing::refuse_compressor(compressor);
    const auto bytes = nb::cast<nb::bytes>(result);
    if (bytes.size() != block.size()) return false;
    std::copy_n(bytes.c_str(), bytes.size(), block.begin());
    return true;
  });
}

inline detail::meshing::MeshLibraries mesh_libraries() {
  return {detail::meshing::read_with_assimp, parse_xml, decompress};
}

}  // namespace pouflow::python
