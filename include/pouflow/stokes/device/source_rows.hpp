#pragma once

#include <concepts>

namespace pouflow::detail {

/// A source as every kernel reads it on a device: a position, and then a force or a density and a
/// normal. It is aligned and padded, so that a thread loads 16 bytes at a time.
template <std::floating_point Real>
struct alignas(16) SourceRow {
  Real values[9];
};

/// A batch's sources in device memory. A precision that no sum takes is null.
struct SourceRows {
  SourceRow<float>* in_single = nullptr;
  SourceRow<double>* in_full = nullptr;

  template <std::floating_point Real>
  const SourceRow<Real>* of() const {
    if constexpr (std::same_as<Real, float>) {
      return in_single;
    } else {
      return in_full;
    }
  }
};

}  // namespace pouflow::detail
