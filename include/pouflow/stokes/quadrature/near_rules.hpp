#pragma once

#include "pouflow/surface/point_projection.hpp"

// The rules of the near-singular quadrature for one point, on the host or on a device.
namespace pouflow::detail {

/// How many of its own spacings a point must be from a quadrature rule for that rule to resolve it:
/// between capsules, and at points that a user asks for.
inline constexpr double interaction_clearance = 2.1, probe_clearance = 3;

/// A point that is too close to a surface for its coarse rule.
struct NearPoint {
  /// The coarsest rule that resolves it, if any does.
  enum Zone { upsampled, finest, interpolated };

  Index row;  // in the caller's numbering
  Vector3 position;
  ClosestPoint closest;
  Index nearest_target;
  Zone zone = upsampled;
};

/// The sums that give a surface's flow at its near points, by their rules. The coarse one takes
/// that rule's flow off again.
///
/// The kernel of a wall's images is minus the free-space one, plus a remainder that vanishes as the
/// images near their originals. That remainder has no value on the surface, so it is extrapolated,
/// and the last sum corrects the free-space part.
enum class NearSum { upsampled, finest, coarse, finest_free };

/// Whether a sum has the free-space kernel with a subtracted density, which removes the worst of a
/// double layer's singularity.
POUFLOW_INLINE bool subtracts(NearSum sum, bool of_images) {
  return of_images ? sum == NearSum::finest_free : sum != NearSum::coarse;
}

/// A place at which a sum is evaluated, and the weight of that in a near point's flow.
struct Probe {
  Vector3 position;
  double weight = 0;
  bool is_on_surface = false;
};

/// Each point takes the coarsest rule that resolves it. For points closer than any rule resolves,
/// the flow is interpolated along the normal, between the surface and *stations* that the finest
/// rule does resolve (Ying, Biros and Zorin, 2006).
struct NearRules {
  static constexpr int last_station = 6;

  double clearance;
  /// The angles between neighbouring points of the rules.
  double coarse_spacing, upsampled_spacing, finest_spacing;

  /// Beyond this distance from the surface, the coarse rule resolves every point.
  POUFLOW_INLINE double reach(double largest_stretch) const {
    return (clearance + 0.2) * coarse_spacing * largest_stretch;
  }

  /// Whether a point with this nearest target is near, inside, or maybe within `range`.
  POUFLOW_INLINE bool is_near(const ClosestPoint& nearest, double range) const {
    return least_distance(nearest) < std::max(resolved_from(coarse_spacing, nearest), range) ||
           !(nearest.distance > 0);
  }

  /// Completes a near point that has its nearest target. Within `range` it gets its exact closest
  /// point. `project` is as `project_onto`, and `facing` as that of `NearestTarget`.
  template <std::invocable<Vector3, double> Project, std::invocable Facing>
  POUFLOW_INLINE void refine(NearPoint& point, double range, const Project& project,
                             const Facing& facing) const {
    ClosestPoint& closest = point.closest;
    if (least_distance(closest) >= std::max(resolved_from(upsampled_spacing, closest), range) &&
        closest.distance > 0)
      return;
    closest =
        project(closest.direction, 1.2 * std::max(resolved_from(finest_spacing, closest), range));
    // Near a thin edge, the nearest target may lie on the far side, from which x seems inside.
    const ClosestTarget other = closest.distance <= 0 ? facing() : ClosestTarget{};
    if (other.target >= 0) {
      const ClosestPoint second = project(other.closest.direction, INFINITY);
      if (second.distance > 0 && second.distance < -closest.distance) {
        closest = second;
        point.nearest_target = other.target;
      }
    }
    const double distance = std::abs(closest.distance);
    if (distance >= resolved_from(upsampled_spacing, closest)) return;
    point.zone = distance < resolved_from(finest_spacing, closest) ? NearPoint::interpolated
                                                                   : NearPoint::finest;
  }

  /// Probe k of a point in one sum, from 0 to `last_station`. Its weight is zero if there is none.
  POUFLOW_INLINE Probe probe(const NearPoint& point, NearSum sum, bool of_images, int k) const {
    if (sum == NearSum::coarse) return {point.position, k == 0 ? -1.0 : 0.0};
    if (point.zone != NearPoint::interpolated) {
      const NearSum own = point.zone == NearPoint::finest ? NearSum::finest : NearSum::upsampled;
      return {point.position, sum == own && k == 0 ? 1.0 : 0.0};
    }
    if (sum == NearSum::upsampled || (sum == NearSum::finest_free && !of_images))
      return {point.position};
    const ClosestPoint& closest = point.closest;
    const double unit = std::copysign(resolved_from(finest_spacing, closest), closest.distance);
    const double x = closest.distance / unit;
    double weight = of_images ? (k < 2 ? 0 : station_weight(x, k, 2)) : station_weight(x, k, 0);
    if (sum == NearSum::finest_free) weight -= station_weight(x, k, 0);
    return {closest.position + station(k) * unit * closest.normal, weight, k == 0};
  }

  /// Only regularized sums can subtract, so probes off the surface get a width too small to matter.
  POUFLOW_INLINE double width(const NearPoint& point, const Probe& probe, double radius) const {
    return probe.is_on_surface ? 2.2 * finest_spacing * point.closest.stretch : 1e-5 * radius;
  }

 private:
  /// The distance from which a rule resolves a point.
  POUFLOW_INLINE double resolved_from(double spacing, const ClosestPoint& closest) const {
    return clearance * spacing * closest.stretch;
  }

  /// A lower bound, since the closest point may lie between the targets.
  POUFLOW_INLINE double least_distance(const ClosestPoint& nearest) const {
    const double spacing = coarse_spacing * nearest.stretch;
    return std::sqrt(std::max(0.0, nearest.distance * nearest.distance - spacing * spacing / 2));
  }

  /// How far along the normal station k lies, in units of the distance from which the finest rule
  /// resolves. Station 0 is on the surface.
  POUFLOW_INLINE static double station(int k) { return k == 0 ? 0 : 0.7 + 0.3 * k; }

  /// The Lagrange weight of station k at x, among the stations from `first` on.
  POUFLOW_INLINE static double station_weight(double x, int k, int first) {
    double weight = 1;
    for (int j = first; j <= last_station; ++j) {
      if (j != k) weight *= (x - station(j)) / (station(k) - station(j));
    }
    return weight;
  }
};

}  // namespace pouflow::detail
