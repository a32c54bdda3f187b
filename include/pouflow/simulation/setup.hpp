#pragma once

#include <algorithm>
#include <vector>

#include "pouflow/runtime/machine.hpp"
#include "pouflow/setup/capsule.hpp"
#include "pouflow/setup/fluid.hpp"
#include "pouflow/setup/numerics.hpp"

namespace pouflow::detail {

/// The lowest resolutions that an accuracy allows a capsule: at time 0, which must resolve its
/// shape, and after a few relaxation times, which must resolve its normals too.
struct LeastResolutions {
  int starting = 0, settled = 0;
  /// Whether the normals need a far finer grid than the positions do, as on a red cell's rim.
  bool has_rim = false;
};

/// All that a user has asked of a simulation.
struct Setup {
  std::vector<Capsule> capsules;
  Fluid fluid;
  Numerics numerics;
  /// The numerics as the user gave them, and the accuracy that they ask for. A simulation fills in
  /// the defaults in `numerics`, and tightens the accuracy there each time it goes back.
  Numerics given = {};
  double promised_accuracy = 0;
  /// One for each capsule, once they are chosen. Only those of capsules that adapt are set.
  std::vector<LeastResolutions> least_resolutions = {};
  /// Whether saved shapes will replace the starting ones, which then need no check for overlap.
  bool starts_from_saved_shapes = false;
  /// The answer of `is_dense_suspension`, once it is known.
  bool is_dense = false;

  Index size() const { return std::ssize(capsules); }

  /// Whether the accuracy chooses a capsule's resolution.
  bool adapts(Index capsule) const {
    return numerics.accuracy > 0 && numerics.resolution == 0 && capsules[capsule].resolution == 0;
  }

  bool any_adapts() const {
    return numerics.accuracy > 0 && numerics.resolution == 0 &&
           std::any_of(capsules.begin(), capsules.end(),
                       [](const Capsule& capsule) { return capsule.resolution == 0; });
  }

  /// A capsule's resolution at the start.
  int resolution(Index capsule) const {
    if (adapts(capsule))
      return least_resolutions.empty() ? least_resolution : least_resolutions[capsule].starting;
    if (const int own = capsules[capsule].resolution; own != 0) return own;
    return numerics.resolution != 0 ? numerics.resolution : usual_resolution;
  }

  /// An upper estimate of the capsules' memory at the start, in bytes.
  double memory(const SchemeParameters& scheme) const {
    double bytes = 0;
    for (Index i = 0; i < size(); ++i) bytes += memory_of(capsules[i], scheme, resolution(i));
    return bytes;
  }

  /// Makes the input checks that need no grids.
  void validate(const SchemeParameters& scheme) const {
    detail::validate(fluid);
    detail::validate(numerics);
    require_between(static_cast<double>(size()), 1, most_capsules, "the number of capsules");
    for (Index i = 0; i < size(); ++i) {
      for_capsule(i, [&] { detail::validate(capsules[i], scheme); });
      if (adapts(i)) require_adaptive(scheme);
    }
  }
};

}  // namespace pouflow::detail
