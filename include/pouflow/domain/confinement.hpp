#pragma once

#include <array>
#include <variant>
#include <vector>

#include "pouflow/support/errors.hpp"

// The walls that can hold a fluid. All are endless along x, and centred on the x axis.
namespace pouflow {

/// No walls, or only the plane of `Fluid::wall`.
struct Unconfined {};

struct Tube {
  double radius = 0;

  void validate() const { detail::require_positive(radius, "the tube's radius"); }
};

/// Two planes, at y = -half_width and half_width. In a shear flow they move with it.
struct Slit {
  double half_width = 0;

  void validate() const { detail::require_positive(half_width, "the slit's half_width"); }
};

/// A rectangular section, of half_width along y and half_depth along z.
struct Channel {
  double half_width = 0, half_depth = 0;

  void validate() const {
    detail::require_positive(half_width, "the channel's half_width");
    detail::require_positive(half_depth, "the channel's half_depth");
    detail::require(half_width <= 20 * half_depth && half_depth <= 20 * half_width,
                    "half_width and half_depth may differ by a factor of 20 at most; for a flatter "
                    "channel take a slit");
  }
};

/// A surface of revolution.
struct Vessel {
  /// Pairs (x, radius) with rising x. They are joined smoothly, and the vessel is straight beyond
  /// both ends.
  std::vector<std::array<double, 2>> profile;

  void validate() const {
    detail::require(!profile.empty(), "the profile is empty");
    for (std::size_t i = 0; i < profile.size(); ++i) {
      detail::require_finite(profile[i][0], "each x of the profile");
      detail::require_positive(profile[i][1], "each radius of the profile");
      if (i == 0) continue;
      detail::require(profile[i][0] > profile[i - 1][0],
                      "the profile must be a function of x, with x rising, but x = ", profile[i][0],
                      " follows x = ", profile[i - 1][0]);
    }
  }
};

using Confinement = std::variant<Unconfined, Tube, Slit, Channel, Vessel>;

}  // namespace pouflow
