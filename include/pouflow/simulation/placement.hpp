#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <random>
#include <vector>

#include "pouflow/simulation/setup.hpp"
#include "pouflow/support/ball_tree.hpp"
#include "pouflow/support/rows.hpp"
#include "pouflow/surface/gauss_grid.hpp"

namespace pouflow {

struct Placement {
  Index count = 1;
  /// The corners of the box that holds the centres.
  Vector3 low = Vector3::Zero(), high = Vector3::Zero();
  /// The least distance between the spheres that hold two capsules.
  double gap = 0;
  std::uint64_t seed = 1;
};

namespace detail {

/// Of a sphere about the origin that holds a shape.
inline double bounding_radius(const Shape& shape) {
  static const Vectors directions = GaussGrid(Harmonics(0), 48).points();
  return 1.005 * largest_of(row_norms(sample(shape, directions)));
}

/// Equal spheres in a grid of cells, for a quick test of a new one.
class SphereGrid {
 public:
  explicit SphereGrid(double distance) : distance_(distance) {}

  void add(const Vector3& center) { cells_[cell(center, 13)].push_back(center); }

  bool has_room(const Vector3& center) const {
    for (int k = 0; k < 27; ++k) {
      const auto found = cells_.find(cell(center, k));
      if (found == cells_.end()) continue;
      for (const Vector3& other : found->second) {
        if ((other - center).norm() < distance_) return false;
      }
    }
    return true;
  }

 private:
  std::array<double, 3> cell(const Vector3& x, int neighbour) const {
    const std::array steps{neighbour / 9, neighbour / 3 % 3, neighbour % 3};
    std::array<double, 3> place{};
    for (int k = 0; k < 3; ++k) place[k] = std::floor(x[k] / distance_) + steps[k];
    return place;
  }

  double distance_;
  std::map<std::array<double, 3>, std::vector<Vector3>> cells_;
};

}  // namespace detail

/// Adds copies of a capsule at random places, clear of each other and of the capsules already
/// there. A seed gives the same places on every machine.
inline std::vector<Capsule> scatter(const Capsule& capsule, const Placement& placement,
                                    std::vector<Capsule> capsules = {}) {
  using namespace detail;
  require_between(static_cast<double>(placement.count), 1, most_capsules, "count");
  require_not_negative(placement.gap, "gap");
  const Vector3 size = placement.high - placement.low;
  require(all_finite(size) && largest_component(-size) <= 0,
          "the box's high corner must not be below its low one");
  const double radius = bounding_radius(capsule.shape);
  require_positive(radius, "the size of the shape");
  Scalars radii(std::ssize(capsules));
  for (Index i = 0; i < radii.size(); ++i) radii[i] = bounding_radius(capsules[i].shape);
  const BallTree others(
      stacked(capsules, [](const Capsule& other) { return one_row(other.center); }), radii);
  SphereGrid placed(2 * radius + placement.gap);
  const auto is_free = [&](const Vector3& x) {
    return others.within(x, radius + placement.gap).empty() && placed.has_room(x);
  };
  std::mt19937_64 random(placement.seed);
  for (Index count = 0, misses = 0; count < placement.count;) {
    Vector3 x;
    // The standard's distributions differ between libraries; its engines do not.
    for (int k = 0; k < 3; ++k)
      x[k] = placement.low[k] + size[k] * std::ldexp(static_cast<double>(random() >> 11), -53);
    if (!is_free(x)) {
      require(++misses < 20000, "only ", count, " of ", placement.count,
              " capsules fit in the box: make it larger, or the gap smaller");
      continue;
    }
    placed.add(x);
    capsules.emplace_back(capsule).center = x;
    ++count;
    misses = 0;
  }
  return capsules;
}

}  // namespace pouflow
