#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <random>

#include "pouflow/domain/confinement.hpp"
#include "pouflow/support/small_algebra.hpp"

// What a cloud of capsules is asked to be, and its random numbers.

namespace pouflow {

enum class Orientation {
  /// Each copy has the capsule's own rotation.
  same,
  /// All rotations are equally likely.
  random,
};

struct Placement {
  Index count = 1;
  /// The corners of the box that holds the centroids.
  Vector3 low = Vector3::Zero(), high = Vector3::Zero();
  /// The least distance between the spheres that hold two capsules.
  double gap = 0;
  std::uint64_t seed = 1;
  /// It does not change the places.
  Orientation orientation = Orientation::same;
  /// Those spheres keep the gap from its walls too.
  Confinement domain = {};
  /// In place of the count: the share of the fluid in the box that the copies fill.
  ///
  /// With this, or in a periodic domain, the copies are *packed*: they grow and push each other
  /// aside, and turn if they must. The gap is then one between the surfaces, and zero takes as much
  /// as there is room for. A box that is left out is then the whole of a periodic domain.
  double volume_fraction = 0;
  /// The y of a plane wall, as in `Fluid::wall`. The copies keep the gap from it too. In a box that
  /// is too low for that, they only stay above it.
  std::optional<double> wall = {};
};

namespace detail {

/// In [0, 1). The standard's distributions differ between libraries; its engines do not.
inline double uniform_number(std::mt19937_64& random) {
  return std::ldexp(static_cast<double>(random() >> 11), -53);
}

/// As an axis times an angle, from a uniform unit quaternion (Shoemake, 1992).
inline Vector3 random_rotation(std::mt19937_64& random) {
  const double share = uniform_number(random);
  const double first = 2 * pi * uniform_number(random);
  const double second = 2 * pi * uniform_number(random);
  const double a = std::sqrt(1 - share);
  const double b = std::sqrt(share);
  const Vector3 axis(a * std::sin(first), a * std::cos(first), b * std::sin(second));
  return 2 * std::atan2(axis.norm(), b * std::cos(second)) / axis.norm() * axis;
}

}  // namespace detail
}  // namespace pouflow
