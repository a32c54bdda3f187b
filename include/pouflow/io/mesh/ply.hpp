#pragma once

#include <algorithm>
#include <bit>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pouflow/io/mesh/number_type.hpp"
#include "pouflow/io/mesh/polygon_mesh.hpp"

namespace pouflow::detail::meshing {

/// The Stanford polygon format, as text or binary. Assimp 5.2 reads it too, but in single
/// precision. It also fails on binary data whose first byte is 10, and hangs or crashes on some
/// damaged files.
class PlyReader {
 public:
  static TriangleSoup read(std::string_view bytes) {
    const bool is_binary = bytes.find("binary_") < bytes.find("end_header");
    const std::string decoded = is_binary ? std::string() : ascii_text(bytes);
    PlyReader reader(is_binary ? bytes : decoded);
    reader.read_header();
    for (const Element& element : reader.elements_) reader.read_element(element);
    return reader.mesh_.triangulated();
  }

 private:
  /// x, y and z equal the indices of their axes.
  enum Role { x, y, z, corners, unused };

  struct Property {
    Role role;
    NumberType type;
    std::optional<NumberType> length_type;  // only a list has one
  };

  struct Element {
    std::string name;
    Index count;
    std::vector<Property> properties = {};
  };

  explicit PlyReader(std::string_view content) : input_(content) {}

  void read_header() {
    require(lower_case(std::string(input_.word())) == "ply", "it does not begin with 'ply'");
    while (true) {
      require(!input_.at_end(), "its header has no 'end_header'");
      const std::string line = lower_case(std::string(input_.line()));
      TextReader words(line);
      const std::string_view keyword = words.word();
      if (keyword == "end_header") break;
      if (keyword == "format") read_format(words.word());
      if (keyword == "property") read_property(words);
      if (keyword == "element") {
        const std::string name(words.word());
        elements_.push_back({name, whole_number(words.number(), "the count of an element")});
      }
    }
    require(count_of(x) == 1 && count_of(y) == 1 && count_of(z) == 1,
            "it needs one element 'vertex' with the properties x, y and z");
    require(count_of(corners) == 1, "it needs one element 'face' with a list 'vertex_indices'");
  }

  void read_format(std::string_view name) {
    if (name == "binary_little_endian") byte_order_ = std::endian::little;
    if (name == "binary_big_endian") byte_order_ = std::endian::big;
    require(byte_order_ || name == "ascii", "its format ", excerpt(name), " is unknown");
  }

  void read_property(TextReader& words) {
    require(!elements_.empty(), "its header has a property before any element");
    Element& element = elements_.back();
    std::string_view type = words.word();
    std::optional<NumberType> length_type;
    if (type == "list") {
      length_type = NumberType::named(words.word());
      type = words.word();
    }
    const std::string_view name = words.word();
    Role role = unused;
    if (element.name == "vertex" && !length_type && (name == "x" || name == "y" || name == "z"))
      role = static_cast<Role>(name[0] - 'x');
    if (element.name == "face" && length_type && name.starts_with("vertex_ind")) role = corners;
    element.properties.push_back({role, NumberType::named(type), length_type});
  }

  Index count_of(Role role) const {
    Index count = 0;
    for (const Element& element : elements_) {
      for (const Property& property : element.properties) count += property.role == role ? 1 : 0;
    }
    return count;
  }

  void read_element(const Element& element) {
    for (Index i = 0; i < element.count && !element.properties.empty(); ++i) {
      if (element.name == "vertex") mesh_.vertices.push_back(uniform_vector(0));
      try {
        for (const Property& property : element.properties) read_values(property);
      } catch (const InputError& error) {
        throw InputError(text("in its ", excerpt(element.name), " number ", i, " of ",
                              element.count, ", ", error.what()));
      }
    }
  }

  void read_values(const Property& property) {
    Index length = 1;
    if (property.length_type) length = whole_number(next(*property.length_type), "a list's length");
    for (Index k = 0; k < length; ++k) {
      const double value = next(property.type);
      if (property.role <= z) mesh_.vertices.back()[property.role] = value;
      if (property.role == corners) mesh_.faces.add_corner(value);
    }
    if (property.role == corners) mesh_.faces.end_face();
  }

  double next(const NumberType& type) {
    if (!byte_order_) return input_.number();
    std::string_view bytes = input_.rest();
    const double value = type.take(bytes, *byte_order_);
    input_ = TextReader(bytes);
    return value;
  }

  TextReader input_;
  std::optional<std::endian> byte_order_;  // none for text
  std::vector<Element> elements_;
  PolygonMesh mesh_;
};

}  // namespace pouflow::detail::meshing
