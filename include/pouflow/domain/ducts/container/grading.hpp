#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/rows.hpp"

// Where the points of a container lie.
namespace pouflow::detail {

/// What a tolerance asks of a wall.
struct WallAccuracy {
  double tolerance = 1e-5;
  /// From any deeper, a container cannot continue its shortest waves to the wall.
  double most_depth = 2.1;

  double e_folds() const { return std::log(1 / tolerance); }
  /// Of a proxy surface, in spacings. A lattice of Stokeslets leaves ripples of exp(-2 pi depth).
  double depth() const { return std::clamp(0.17 * e_folds(), 1.25, most_depth); }
  double cutoff() const { return std::max(3e-2 * tolerance, 1e-7); }

  bool operator==(const WallAccuracy&) const = default;
};

/// The part of a wall that a container holds, along the directions in which the wall is endless.
struct Window {
  /// The sources lie within `zone` of the origin, and the container ends at `reach`.
  double zone = 0, reach = 0;
  /// Within the zone.
  double spacing = 0;
  WallAccuracy accuracy = {};
  /// Equal for two places at which the wall looks the same.
  struct Place {
    /// Where the wall bends, the x of the origin.
    std::optional<double> bend_at = {};
    /// Of a vessel.
    double radius = 0;

    bool operator==(const Place&) const = default;
  };
  Place place = {};

  /// Of the spacing, with the distance from the zone.
  static constexpr double growth = 0.25;

  /// A flow is the smoother the farther it is from its sources.
  double spacing_at(double distance) const {
    return spacing + growth * std::max(0.0, std::abs(distance) - zone);
  }

  bool operator==(const Window&) const = default;
};

/// One of a container's three surfaces.
struct Shell {
  /// Its distance behind the wall, over the depth; and its points to a spacing.
  double side, density;

  /// The inner surface must stay well within a fluid whose middle is `room` from the wall.
  double offset(double depth, double room) const { return std::max(side * depth, -room / 2); }

  /// Behind a narrow fluid the outer surface is much larger than the wall, which must not have the
  /// fewer points for that.
  double step(double spacing, double room) const {
    return (side == 0 ? std::min(spacing, 0.3 * room) : spacing) / density;
  }

  /// Where it ends, given the depth there.
  double length(const Window& window, double depth) const {
    return side < 0 ? window.zone + window.spacing : window.reach + side * depth;
  }
};

/// With hardly more points on the wall than behind it, a fit can be far off between them.
inline constexpr Shell wall_shell{0, 2}, outer_shell{1, 1}, inner_shell{-0.6, 1.5};

/// The middles of cells that fill an interval, each at most as long as `spacing` says there.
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

/// From zero to a `length`, with the given spacing there and a growing one towards zero.
inline std::vector<double> graded_towards(double length, double spacing) {
  return graded(0, length, [&](double x) { return spacing + Window::growth / 2 * (length - x); });
}

inline std::vector<double> evenly(double length, double spacing) {
  return graded(0, length, [&](double) { return spacing; });
}

}  // namespace pouflow::detail
