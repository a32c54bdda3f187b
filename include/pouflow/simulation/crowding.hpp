#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pouflow/simulation/fingerprint.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/surface/shape_measures.hpp"

namespace pouflow::detail {

inline double total_volume(const std::vector<Capsule>& capsules) {
  std::vector<double> latest;  // the copies of a shape mostly follow each other
  double each = 0, total = 0;
  for (Index i = 0; i < std::ssize(capsules); ++i) {
    const Shape& shape = capsules[i].shape;
    if (auto samples = shape_samples(shape); samples != latest) {
      each = for_capsule(i, [&] { return measures_of(shape).volume; });
      latest = std::move(samples);
    }
    total += each;
  }
  return total;
}

/// Whether the capsules may press on each other without end: some were packed, or they fill a
/// fifth of a periodic box. Those placed by hand in a duct are a train, whose films against the
/// wall are what the user is after.
inline bool is_crowd(const Setup& setup) {
  const auto is_packed = [](const Capsule& capsule) { return capsule.packing_mark.has_value(); };
  if (std::any_of(setup.capsules.begin(), setup.capsules.end(), is_packed)) return true;
  const auto* box = std::get_if<Periodic>(&setup.fluid.domain);
  return box != nullptr && total_volume(setup.capsules) >= 0.2 * box->size.prod();
}

}  // namespace pouflow::detail
