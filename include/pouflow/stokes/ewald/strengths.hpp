#pragma once

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// Pointers to the arrays of `EwaldStrengths`, on the host or on a device. Null stands for zeros.
struct StrengthArrays {
  const double *forces = nullptr, *densities = nullptr, *normals = nullptr;

  POUFLOW_INLINE double force(Index i, int k) const { return entry(forces, i, k); }
  POUFLOW_INLINE double density(Index i, int k) const { return entry(densities, i, k); }
  POUFLOW_INLINE double normal(Index i, int k) const { return entry(normals, i, k); }

 private:
  POUFLOW_INLINE static double entry(const double* array, Index i, int k) {
    return array != nullptr ? array[3 * i + k] : 0;
  }
};

/// The strengths of an Ewald sum's point sources, in the units of `Sources`. The arrays of a kind
/// that no rank has are empty.
struct EwaldStrengths {
  bool has_forces = false, has_stresslets = false;
  Vectors forces = {}, densities = {}, normals = {};

  StrengthArrays arrays() const {
    return {has_forces ? forces.data() : nullptr, has_stresslets ? densities.data() : nullptr,
            has_stresslets ? normals.data() : nullptr};
  }
};

}  // namespace pouflow::detail
