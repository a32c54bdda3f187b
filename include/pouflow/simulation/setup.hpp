#pragma once

#include <algorithm>
#include <vector>

#include "pouflow/runtime/machine.hpp"
#include "pouflow/setup/capsule.hpp"
#include "pouflow/setup/fluid.hpp"
#include "pouflow/setup/numerics.hpp"

namespace pouflow::detail {

/// Under an accuracy: those that hold a capsule's own shape, and its normals too.
struct LeastResolutions {
  int starting = 0, settled = 0;
  /// Whether the normals need a far finer grid than the points do, as a red cell's.
  bool has_rim = false;
};

/// All that a user has asked of a simulation.
struct Setup {
  std::vector<Capsule> capsules;
  Fluid fluid;
  Numerics numerics;
  /// The numerics as the user gave them, and the accuracy that they ask for. A simulation completes
  /// `numerics`, and works to a finer accuracy there once it has gone back.
  Numerics given = {};
  double promised_accuracy = 0;
  /// Of the capsules that adapt, once they are chosen.
  std::vector<LeastResolutions> least_resolutions = {};
  /// Whether saved shapes will replace the capsules' own, which therefore need not fit in.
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

  /// At the start.
  int resolution(Index capsule) const {
    if (adapts(capsule))
      return least_resolutions.empty() ? least_resolution : least_resolutions[capsule].starting;
    if (const int own = capsules[capsule].resolution; own != 0) return own;
    return numerics.resolution != 0 ? numerics.resolution : usual_resolution;
  }

  /// An upper estimate at the start, in bytes.
  double memory(const SchemeParameters& scheme) const {
    double bytes = 0;
    for (Index i = 0; i < size(); ++i) bytes += memory_of(capsules[i], scheme, resolution(i));
    return bytes;
  }

  /// The checks that allocate nothing.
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
