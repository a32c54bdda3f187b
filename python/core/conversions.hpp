#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/errors.hpp"

// Text and arrays between C++ and Python. All of these need the GIL, and copy.
namespace pouflow::python {

namespace nb = nanobind;

/// File names and messages need not be valid UTF-8, so stray bytes pass as Python's own do.
inline std::string text_of(nb::handle words) {
  const auto bytes = nb::cast<nb::bytes>(words.attr("encode")("utf-8", "surrogateescape"));
  return {bytes.c_str(), bytes.size()};
}

inline nb::object python_text(const std::string& words, const char* errors = "surrogateescape") {
  return nb::bytes(words.data(), words.size()).attr("decode")("utf-8", errors);
}

/// Row by row. With one column, the array has one dimension.
inline nb::object python_array(const double* values, std::size_t rows, std::size_t columns) {
  using Storage = std::vector<double>;
  auto storage = std::make_unique<Storage>(values, values + rows * columns);
  storage->reserve(1);  // an empty array needs an address too
  const nb::capsule owner(storage.get(), [](void* p) noexcept { delete static_cast<Storage*>(p); });
  const std::size_t shape[] = {rows, columns};
  return nb::ndarray<nb::numpy, double>(storage.release()->data(), columns == 1 ? 1 : 2, shape,
                                        owner)
      .cast();
}

template <int Columns>
nb::object python_array(const Field<Columns>& field) {
  return python_array(field.data(), field.rows(), Columns);
}

inline Vectors vectors_of(nb::handle array) {
  const auto view =
      nb::cast<nb::ndarray<const double, nb::shape<-1, 3>, nb::c_contig, nb::device::cpu>>(array);
  Vectors result(view.shape(0), 3);
  std::copy_n(view.data(), view.size(), result.data());
  return result;
}

}  // namespace pouflow::python
