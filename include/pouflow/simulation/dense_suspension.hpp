#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pouflow/setup/shape_samples.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/surface/shape_measures.hpp"

namespace pouflow::detail {

inline double total_volume(const std::vector<Capsule>& capsules) {
  LastShape last;
  double each = 0, total = 0;
  for (Index i = 0; i < std::ssize(capsules); ++i) {
    const Shape& shape = capsules[i].shape;
    if (last.changes_to(shape)) each = for_capsule(i, [&] { return measures_of(shape).volume; });
    total += each;
  }
  return total;
}

/// Whether the capsules may keep pressing on each other: some were packed, or they fill a fifth of
/// a periodic box. Capsules placed by hand in a duct do not count, since the films between them and
/// the wall are what the user wants resolved.
inline bool is_dense_suspension(const std::vector<Capsule>& capsules, const Fluid& fluid) {
  const auto is_packed = [](const Capsule& capsule) { return capsule.packing_mark.has_value(); };
  if (std::any_of(capsules.begin(), capsules.end(), is_packed)) return true;
  return std::isfinite(box_volume(fluid)) && total_volume(capsules) >= 0.2 * box_volume(fluid);
}

}  // namespace pouflow::detail
