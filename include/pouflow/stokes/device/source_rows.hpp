#pragma once

#include <concepts>

#include "pouflow/stokes/kernels/staging.hpp"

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

  /// `source` is a position, a strength and any normal, in the user's units.
  POUFLOW_INLINE void put(long row, const Staging& staging, const double* source) const {
    if (in_single != nullptr) in_single[row] = staged<float>(staging, source);
    if (in_full != nullptr) in_full[row] = staged<double>(staging, source);
  }

 private:
  /// In one lane, these two layouts serve all kernels.
  template <std::floating_point Real>
  POUFLOW_INLINE static SourceRow<Real> staged(const Staging& staging, const double* source) {
    SourceRow<Real> row{};
    if (staging.has_normals) {
      staging.put_source<Stresslet<OneLane<Real>>>(source, source + 3, source + 6, row.values);
    } else {
      staging.put_source<StokesletImage<OneLane<Real>>>(source, source + 3, nullptr, row.values);
    }
    return row;
  }
};

}  // namespace pouflow::detail
