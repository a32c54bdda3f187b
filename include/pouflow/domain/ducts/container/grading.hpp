#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "pouflow/support/arrays.hpp"

// Where the points of a container lie.
namespace pouflow::detail {

/// The numerical parameters of a container that follow from a tolerance.
struct WallAccuracy {
  double tolerance = 1e-5;
  /// The largest `depth`. From deeper, the shortest waves cannot be continued to the wall.
  double most_depth = 2.1;

  double e_folds() const { return std::log(1 / tolerance); }
  /// The outer surface's distance behind the wall, in point spacings. A lattice of Stokeslets
  /// leaves ripples of exp(-2 pi depth) there.
  double depth() const { return std::clamp(0.17 * e_folds(), 1.25, most_depth); }
  /// For the interpolation along rings. The fit amplifies errors by up to exp(pi depth).
  double ring_e_folds() const { return e_folds() + pi * depth(); }
  double cutoff() const { return std::max(3e-2 * tolerance, 1e-7); }

  bool operator==(const WallAccuracy&) const = default;
};

/// The stretch of an infinite wall that one container holds.
struct Window {
  /// The sources lie within `zone` of the origin, and the container ends at `reach`.
  double zone = 0, reach = 0;
  /// The spacing of the container's points within the zone.
  double spacing = 0;
  WallAccuracy accuracy = {};
  /// Identifies the wall's local shape, so that windows at equal places can share a container.
  struct Place {
    /// The x of the origin, if the wall bends within the window.
    std::optional<double> bend_at = {};
    /// A vessel's radius at the origin.
    double radius = 0;

    bool operator==(const Place&) const = default;
  };
  Place place = {};

  /// The growth of the spacing per unit distance from the zone.
  static constexpr double growth = 0.25;

  /// A flow is smoother farther from its sources, so the spacing grows outside the zone.
  double spacing_at(double distance) const {
    return spacing + growth * std::max(0.0, std::abs(distance) - zone);
  }

  bool operator==(const Window&) const = default;
};

/// One of a container's three surfaces.
struct Shell {
  /// The distance behind the wall as a fraction of the depth, and the number of points per spacing.
  double side, density;

  /// The inner surface must stay well within a fluid whose middle is `room` from the wall.
  double offset(double depth, double room) const { return std::max(side * depth, -room / 2); }

  /// The distance between points. Around a narrow duct the outer surface is much larger than the
  /// wall, so the wall's step is capped to keep enough points on it.
  double step(double spacing, double room) const {
    return (side == 0 ? std::min(spacing, 0.3 * room) : spacing) / density;
  }

  /// The shell's half-length along the walls, given the depth at its end.
  double length(const Window& window, double depth) const {
    return side < 0 ? window.zone + window.spacing : window.reach + side * depth;
  }
};

/// The wall needs clearly more points than the outer surface, or the fit errs between them.
inline constexpr Shell wall_shell{0, 2}, outer_shell{1, 1}, inner_shell{-0.6, 1.5};

/// The midpoints of cells that fill an interval, each at most as long as `spacing` is there.
inline std::vector<double> graded(double from, double to,
                                  const std::function<double(double)>& spacing) {
  constexpr double substeps = 8;
  std::vector<double> marks{from};
  while (marks.back() < to) marks.push_back(marks.back() + spacing(marks.back()) / substeps);
  const std::size_t last = marks.size() - 2;
  const double total =
      static_cast<double>(last) + (to - marks[last]) / (marks.back() - marks[last]);
  std::vector<double> middles(static_cast<std::size_t>(std::ceil(total / substeps)));
  for (std::size_t i = 0; i < middles.size(); ++i) {
    const double place =
        (static_cast<double>(i) + 0.5) * total / static_cast<double>(middles.size());
    const auto k = static_cast<std::size_t>(place);
    middles[i] = std::lerp(marks[k], marks[k + 1], place - static_cast<double>(k));
  }
  return middles;
}

/// Midpoints from zero to `length`. Their spacing is `spacing` at that end, and grows towards zero.
inline std::vector<double> graded_towards(double length, double spacing) {
  return graded(0, length, [&](double x) { return spacing + Window::growth / 2 * (length - x); });
}

inline std::vector<double> evenly(double length, double spacing) {
  return graded(0, length, [&](double) { return spacing; });
}

}  // namespace pouflow::detail
