#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/stokes/quadrature/layer_quadrature.hpp"
#include "pouflow/surface/closest_point.hpp"

namespace pouflow::detail {

/// How many of its own spacings a point must be from a quadrature rule for that rule to resolve it:
/// between capsules, and at points that a user asks for.
inline constexpr double interaction_clearance = 2.1, probe_clearance = 3;

/// The flow of a surface's layers at the points that are too close for its coarse rule.
///
/// Each point takes the coarsest rule that resolves it. For points closer than any rule resolves,
/// the flow is interpolated along the normal, between the surface and points that the finest rule
/// does resolve (Ying, Biros and Zorin, 2006).
class NearSingularQuadrature {
 public:
  struct Point {
    Index row;  // in the caller's numbering
    Vector3 position;
    ClosestPoint closest;
    Index nearest_target;
  };

  /// Given a mirror image, the height of its original above the wall.
  using Height = std::function<double(const Vector3& image)>;

  NearSingularQuadrature(const SampledSurface& surface, const LayerQuadrature& rules,
                         double clearance)
      : surface_(&surface), rules_(&rules), clearance_(clearance) {}

  /// Beyond this distance from the surface, the coarse rule resolves every point.
  static double near_distance(const SampledSurface& surface, double clearance) {
    return (clearance + 0.2) * surface.target_spacing * largest_of(surface.stretches);
  }

  /// Adds those of the `rows` of `points` that are near the surface or inside it. Points within
  /// `range_of(row)` are added too, with their exact closest points. If `shifts` is given, it has a
  /// translation for each item of `rows`.
  void add_near_points(const Vectors& points, const std::vector<Index>& rows,
                       const std::function<double(Index)>& range_of = nullptr,
                       const std::vector<Vector3>& shifts = {}) {
    const SampledSurface& surface = *surface_;
    const double reach = near_distance(surface, clearance_);
    NearestTarget nearest_target(surface);
    std::optional<Projection> projection;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const Index i = rows[k];
      const Vector3 x = shifts.empty() ? at(points, i) : at(points, i) + shifts[k];
      const double range = range_of ? range_of(i) : 0;
      const double outer = surface.bounding_radius + std::max(reach, range);
      if ((x - surface.center).squaredNorm() > outer * outer) continue;
      auto [closest, target] = nearest_target(x);
      const double spacing = surface.target_spacing * closest.stretch;
      // A lower bound on the distance, since the closest point may lie between the targets.
      const double least =
          std::sqrt(std::max(0.0, std::pow(closest.distance, 2) - spacing * spacing / 2));
      if (least >= std::max(clearance_ * spacing, range) && closest.distance > 0) continue;
      Zone zone = upsampled;
      if (least < std::max(resolved_from(rules_->upsampled(), closest), range) ||
          closest.distance <= 0) {
        if (!projection) projection.emplace(surface);
        const double rough = 1.2 * std::max(resolved_from(rules_->finest(), closest), range);
        closest = projection->closest_point(x, closest.direction, rough);
        if (closest.distance <= 0)
          try_the_near_side(x, nearest_target, *projection, closest, target);
        zone = zone_of(closest);
      }
      zones_[zone].push_back({i, x, closest, target});
    }
  }

  Index size() const {
    return std::ssize(zones_[upsampled]) + std::ssize(zones_[finest]) +
           std::ssize(zones_[interpolated]);
  }

  const Point& operator[](Index i) const {
    std::size_t zone = 0;
    for (; i >= std::ssize(zones_[zone]); ++zone) i -= std::ssize(zones_[zone]);
    return zones_[zone][i];
  }

  /// The sums that give the layers' flow with the free-space kernel.
  PlannedSums free_sums() const {
    Probes fine = probes_at(zones_[finest]);
    add_stations(fine, [&](const Point& point, int k) { return station_weight(point, k, 0); });
    PlannedSums sums;
    add_free(probes_at(zones_[upsampled]), {surface_, &rules_->upsampled()}, sums);
    if (!fine.empty()) add_free(fine, {surface_, &rules_->finest()}, sums);
    return sums;
  }

  /// The same for the image system of a wall, where the points are the images. Its kernel is minus
  /// the free-space one, plus a remainder that vanishes as the images near their originals. That
  /// remainder has no value on the surface, so it is extrapolated.
  PlannedSums image_sums(const Height& height) const {
    const auto extrapolated = [&](const Point& point, int k) {
      return k < 2 ? 0 : station_weight(point, k, 2);
    };
    Probes fine = probes_at(zones_[finest]);
    add_stations(fine, extrapolated);
    Probes free;
    add_stations(free, [&](const Point& point, int k) {
      return extrapolated(point, k) - station_weight(point, k, 0);
    });
    PlannedSums sums;
    add_plain(probes_at(zones_[upsampled]), {surface_, &rules_->upsampled()}, height, sums);
    if (!fine.empty()) add_plain(fine, {surface_, &rules_->finest()}, height, sums);
    if (!free.empty()) add_free(free, {surface_, &rules_->finest()}, sums);
    return sums;
  }

  /// The sum that takes the coarse rule's flow off again. In free space there is no `height`.
  void add_coarse_removal(const Height& height, PlannedSums& sums) const {
    Probes all;
    for (const Points& zone : zones_) {
      for (const Point& point : zone) all.push_back({&point, point.position, -1});
    }
    add_plain(all, {surface_}, height, sums);
  }

 private:
  enum Zone { upsampled, finest, interpolated };
  using Points = std::vector<Point>;
  static constexpr int station_count = 6;

  /// A place at which the flow is summed, and the weight of that in a point's flow.
  struct Probe {
    const Point* point;
    Vector3 position;
    double weight = 1;
    bool is_on_surface = false;
  };
  using Probes = std::vector<Probe>;

  /// The distance from which a rule resolves a point.
  double resolved_from(const SourceRule& rule, const ClosestPoint& closest) const {
    return clearance_ * rule.spacing() * closest.stretch;
  }

  Zone zone_of(const ClosestPoint& closest) const {
    const double distance = std::abs(closest.distance);
    if (distance >= resolved_from(rules_->upsampled(), closest)) return upsampled;
    return distance < resolved_from(rules_->finest(), closest) ? interpolated : finest;
  }

  /// Near a thin edge, the nearest target may lie on the far side, from which x seems to be inside.
  static void try_the_near_side(const Vector3& x, NearestTarget& nearest_target,
                                const Projection& projection, ClosestPoint& closest,
                                Index& target) {
    const auto other = nearest_target.facing(x);
    if (!other) return;
    const ClosestPoint second = projection.closest_point(x, other->first.direction);
    if (!(second.distance > 0 && second.distance < -closest.distance)) return;
    closest = second;
    target = other->second;
  }

  static Probes probes_at(const Points& points) {
    Probes probes;
    for (const Point& point : points) probes.push_back({&point, point.position});
    return probes;
  }

  /// How far along the normal interpolation point k lies, in units of the distance from which the
  /// finest rule resolves. Station 0 is on the surface.
  static double station(int k) { return k == 0 ? 0 : 0.7 + 0.3 * k; }

  /// The Lagrange weight of station k at a point, among the stations from `first` on.
  double station_weight(const Point& point, int k, int first) const {
    const double x =
        std::abs(point.closest.distance) / resolved_from(rules_->finest(), point.closest);
    double weight = 1;
    for (int j = first; j <= station_count; ++j) {
      if (j != k) weight *= (x - station(j)) / (station(k) - station(j));
    }
    return weight;
  }

  /// Adds a probe at each station with a nonzero weight, for the points that are interpolated.
  template <std::invocable<const Point&, int> Weight>
  void add_stations(Probes& probes, const Weight& weight_of) const {
    for (int k = 0; k <= station_count; ++k) {
      for (const Point& point : zones_[interpolated]) {
        const ClosestPoint& closest = point.closest;
        const double unit =
            std::copysign(resolved_from(rules_->finest(), closest), closest.distance);
        if (const double weight = weight_of(point, k); weight != 0) {
          probes.push_back(
              {&point, closest.position + station(k) * unit * closest.normal, weight, k == 0});
        }
      }
    }
  }

  static void add_plain(const Probes& probes, PlannedSum sum, const Height& height,
                        PlannedSums& sums) {
    if (probes.empty()) return;
    sum.targets.resize(std::ssize(probes), 3);
    sum.heights.resize(height ? std::ssize(probes) : 0);
    for (Index i = 0; i < std::ssize(probes); ++i) {
      const Point& point = *probes[i].point;
      set_row(sum.targets, i, probes[i].position);
      if (height) sum.heights[i] = height(point.position);
      sum.shares.push_back({point.row, probes[i].weight, point.closest.distance < 0});
    }
    sums.push_back(std::move(sum));
  }

  // Subtracting a nearby value of a double layer's density removes the worst of its singularity.
  // Only regularized sums can subtract, so probes off the surface get a width too small to matter.
  void add_free(const Probes& probes, PlannedSum given, PlannedSums& sums) const {
    if (probes.empty()) return;
    add_plain(probes, std::move(given), nullptr, sums);
    PlannedSum& sum = sums.back();
    sum.widths = filled<1>(std::ssize(probes), 1e-5 * surface_->bounding_radius);
    for (Index i = 0; i < std::ssize(probes); ++i) {
      const Point& point = *probes[i].point;
      sum.nearest.push_back(point.nearest_target);
      if (!probes[i].is_on_surface) continue;
      sum.widths[i] = 2.2 * sum.rule->spacing() * point.closest.stretch;
      sum.touching.push_back({i, point.closest.direction, point.closest.chart});
    }
    sum.is_off_surface = sum.touching.empty();
  }

  const SampledSurface* surface_;
  const LayerQuadrature* rules_;
  double clearance_;
  std::array<Points, 3> zones_;
};

}  // namespace pouflow::detail
