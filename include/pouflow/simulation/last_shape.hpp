#pragma once

#include <utility>
#include <vector>

#include "pouflow/simulation/fingerprint.hpp"

namespace pouflow::detail {

/// The capsules of a cloud follow each other and have one shape, so a loop over capsules need
/// measure a shape only where it changes.
class LastShape {
 public:
  /// Whether this one differs from the one before.
  bool changes_to(const Shape& shape) {
    const std::vector<double> before = std::exchange(samples_, shape_samples(shape));
    return samples_ != before;
  }

 private:
  std::vector<double> samples_;
};

}  // namespace pouflow::detail
