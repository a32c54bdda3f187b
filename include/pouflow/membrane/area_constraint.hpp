#pragma once

#include "pouflow/surface/sampled_surface.hpp"

namespace pouflow::detail {

/// A resistance to changes of area that is too stiff to be an explicit force. With J the ratio of
/// areas, its energy is (K / 8) (J^2 - 1)^2 per stress-free area, and K may be infinite. Its
/// tension is a Lagrange multiplier, which satisfies compliance * tension = area - stress-free
/// area. All areas are per solid angle, at the targets.
class AreaConstraint {
 public:
  AreaConstraint(double modulus, const SampledSurface& stress_free)
      : modulus_(modulus), rest_areas_(stress_free.areas) {}

  double modulus() const { return modulus_; }
  const Scalars& rest_areas() const { return rest_areas_; }

  POUFLOW_INLINE static double compliance(double modulus, double area, double rest_area) {
    const double j = area / rest_area;
    return 2 * rest_area / (modulus * j * (j + 1));
  }

  /// The energy per stress-free area that goes with a tension. The tension gives it more accurately
  /// than J - 1 does, whose error K would multiply.
  double energy(double tension, double dilation) const {
    return tension * tension / (2 * modulus_ * dilation * dilation);
  }

 private:
  double modulus_;
  Scalars rest_areas_;
};

}  // namespace pouflow::detail
