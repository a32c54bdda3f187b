#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "pouflow/domain/ducts/container/outline.hpp"
#include "pouflow/domain/ducts/container/windowed_walls.hpp"
#include "pouflow/spatial/bounds.hpp"

// Groups the capsules that share a container, and chooses its length and its spacing.
namespace pouflow::detail {

/// What all ranks know of a capsule. `center` and `radius` bound its projection along the walls,
/// moved by `shift` into the home cell.
struct Footprint {
  Vector3 center;
  double radius = 0;
  /// The spacing of wall points that resolves the capsule's flow.
  double spacing = 0;
  double gap = 0;
  double tolerance = 0;
  /// The range of the capsule's near-singular corrections. Its flow must be summed that far.
  double near_distance = 0;
  std::int64_t rank = 0;
  Vector3 shift = uniform_vector(0);

  template <Archive A>
  void fields(A& a) {
    a(center, radius, spacing, gap, tolerance, near_distance, rank, shift);
  }

  bool comes_within(double range, const Vector3& x) const {
    return (center - x).norm() - radius <= range;
  }
};

/// `target_spacing` is the angle between the capsule's targets.
inline Footprint footprint_of(const WindowedWalls& walls, const Outline& outline,
                              double target_spacing, bool is_unyielding, int rank) {
  Footprint result{.center = outline.center, .radius = outline.radius, .gap = outline.gap};
  const double radius = std::sqrt(outline.area / (4 * pi));
  const double own = target_spacing * radius;
  // Across a thin film the wall cancels nearly all of the flow, and what is left must stay right.
  result.tolerance = std::min(walls.accuracy().tolerance, result.gap < 0.7 * own ? 1e-5 : 1);
  if (is_unyielding && result.gap < 0.3 * radius) result.tolerance = 1e-7;
  // On its way to the wall and back, a wave of length 2 h decays by exp(-2 pi gap / h), and the
  // capsule's flow has none as short as its grid spacing. The factors are empirical. An unyielding
  // particle needs a finer wall: its lubrication pressure peaks as sharply as its grid allows.
  result.spacing =
      std::min((is_unyielding ? 0.5 : 1) * own +
                   0.3 * 2 * pi * result.gap / WallAccuracy{result.tolerance}.e_folds(),
               0.3 * walls.size_at(result.center));
  result.near_distance =
      NearRules{interaction_clearance, target_spacing, 0, 0}.reach(outline.largest_stretch);
  result.rank = rank;
  result.shift = walls.lattice().shift_home(result.center);
  result.center += result.shift;
  return result;
}

/// Capsules that lie in one cell of a lattice along the walls, with their window.
struct Group {
  /// Indices into the list of all footprints.
  std::vector<Index> members;
  Vector3 origin = Vector3::Zero();
  Window window = {};
};

/// Rounds up to one of `steps` values per factor of two, so that containers can be reused.
inline double rounded_up(double length, double unit, double steps) {
  return unit * std::exp2(std::ceil(steps * std::log2(length / unit)) / steps);
}

/// `is_probed` says that targets may lie anywhere, and not only on the capsules.
inline void choose_window(const WindowedWalls& walls, const std::vector<Footprint>& all,
                          bool is_probed, Group& group) {
  Window& window = group.window;
  window.accuracy = walls.accuracy();
  Bounds bounds;
  double spacing = INFINITY;
  double near_distance = 0;
  for (const Index i : group.members) {
    bounds.include(Bounds::cube(all[i].center, all[i].radius));
    spacing = std::min(spacing, all[i].spacing);
    window.accuracy.tolerance = std::min(window.accuracy.tolerance, all[i].tolerance);
    near_distance = std::max(near_distance, all[i].near_distance);
  }
  const double decay = walls.decay_length() * std::max(window.accuracy.e_folds(), 6.0);
  const double margin = std::max(decay, rounded_up(1.1 * near_distance, walls.size(), 2));
  group.origin =
      walls.origin_near(walls.along(bounds.center()), 1.3 * bounds.half_width() + 2 * margin);
  double zone = 0;
  for (const Index i : group.members)
    zone = std::max(zone, (all[i].center - group.origin).norm() + all[i].radius);
  window.spacing = 1 / rounded_up(1 / spacing, 1 / walls.size(), 3);
  window.zone = rounded_up(std::max(zone, window.spacing), walls.size(), 3);
  window.reach = window.zone + margin;
  const auto is_reached = [&](const Footprint& f) {
    return f.comes_within(window.reach, group.origin);
  };
  // If no other capsule is in reach, the error from closing the container must travel out and back,
  // so half the decay distance suffices. That fails for a far field, which decays algebraically.
  if (!is_probed && !walls.has_far_field() && !walls.repeats() &&
      std::count_if(all.begin(), all.end(), is_reached) == std::ssize(group.members))
    window.reach = window.zone + decay / 2;
  window.place = walls.place(group.origin, window.reach + margin / 2);
}

inline std::vector<Group> group_capsules(const WindowedWalls& walls,
                                         const std::vector<Footprint>& all, bool is_probed) {
  double cell = 2 * walls.size();
  for (const Footprint& footprint : all)
    cell = std::min(cell, rounded_up(16 * footprint.spacing, walls.size(), 1));
  // A period holds a whole number of cells.
  const auto cell_along = [&](int k, double x) {
    const double period = walls.unit_cell().periods[k];
    if (period == 0) return std::floor(x / cell + 0.5);
    return std::floor(std::max(1.0, std::floor(period / cell)) * (x / period + 0.5));
  };
  std::map<std::pair<double, double>, Group> cells;
  for (Index i = 0; i < std::ssize(all); ++i) {
    cells[{cell_along(0, all[i].center.x()), cell_along(2, all[i].center.z())}].members.push_back(
        i);
  }
  std::vector<Group> groups;
  for (auto& entry : cells) {
    choose_window(walls, all, is_probed, entry.second);
    groups.push_back(std::move(entry.second));
  }
  return groups;
}

}  // namespace pouflow::detail
