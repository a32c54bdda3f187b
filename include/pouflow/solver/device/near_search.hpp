#pragma once

#include "pouflow/domain/greens_term.hpp"
#include "pouflow/solver/contact/contact.hpp"
#include "pouflow/spatial/lattice.hpp"
#include "pouflow/stokes/quadrature/near_rules.hpp"

// What one device thread does to find the targets that are near each surface. All pointers are to
// device memory.
namespace pouflow::detail {

/// A *site* is a surface under one term of the Green's function. They go term by term.
struct Sites {
  const SurfaceView* surfaces;
  const Material* materials;
  Index surface_count, local_count;
  /// The number of direct terms, which come first: zero or one.
  Index direct_terms;
  /// The y of the plane in which the other terms mirror the targets.
  double mirror;
  double clearance;

  POUFLOW_INLINE bool is_image(Index site) const { return site >= direct_terms * surface_count; }
  POUFLOW_INLINE const SurfaceView& surface(Index site) const {
    return surfaces[site % surface_count];
  }

  POUFLOW_INLINE NearRules rules(Index site) const {
    const SchemeTables& scheme = *surface(site).scheme;
    return {clearance, scheme.target_spacing, scheme.rule_spacings[0], scheme.rule_spacings[1]};
  }

  POUFLOW_INLINE Vector3 image(Index site, const Vector3& x) const {
    return is_image(site) ? GreensTerm::mirrored(x, mirror) : x;
  }

  /// The repulsion range of a local capsule's images.
  POUFLOW_INLINE double range(Index site, Index capsule) const {
    return is_image(site) ? 0 : materials[capsule].repulsion_range;
  }

  /// No image of that capsule is near the site beyond this distance from its centre.
  POUFLOW_INLINE double outer_radius(Index site, Index capsule) const {
    const SurfaceView& own = surface(site);
    return own.bounding_radius +
           std::max(rules(site).reach(own.largest_stretch), range(site, capsule));
  }
};

/// A local capsule, moved by a translation of the lattice, whose targets may be near a site.
struct Neighbour {
  Index site, capsule;
  Vector3 shift;
};

/// An item is a site. It tests every capsule's ball: with as many capsules as a GPU holds, that is
/// still far less work than their sums.
struct ListNeighbours {
  Sites sites;
  Lattice lattice;
  /// Each site's first neighbour. While `neighbours` is null, it gets their counts.
  Index* firsts;
  Neighbour* neighbours = nullptr;

  POUFLOW_INLINE void operator()(long site) const {
    const Vector3 center = sites.surface(site).center;
    Index next = neighbours != nullptr ? firsts[site] : 0;
    for (Index i = 0; i < sites.local_count; ++i) {
      const double limit = sites.outer_radius(site, i) + sites.surfaces[i].bounding_radius;
      const Vector3 x = sites.image(site, sites.surfaces[i].center);
      lattice.for_each_shift(x, Bounds::cube(center, limit), [&](const Vector3& shift) {
        const Vector3 apart = x + shift - center;
        const bool is_itself = site == i && !sites.is_image(site) && dot(shift, shift) == 0;
        if (is_itself || !(dot(apart, apart) < limit * limit)) return;
        if (neighbours != nullptr) neighbours[next] = {site, i, shift};
        ++next;
      });
    }
    if (neighbours == nullptr) firsts[site] = next;
  }
};

/// A *candidate* is a target of a neighbour. Each neighbour has `stride` of them, with some unused.
struct Candidates {
  Sites sites;
  const Neighbour* neighbours;
  Index stride;

  POUFLOW_INLINE Vector3 position(Index candidate) const {
    const auto& [site, capsule, shift] = neighbours[candidate / stride];
    return sites.image(site, at(sites.surfaces[capsule].points, candidate % stride)) + shift;
  }

  /// As `NearestTarget` finds it.
  POUFLOW_INLINE static ClosestTarget nearest(const SurfaceView& surface, const Vector3& x,
                                              bool must_face) {
    Index best = -1;
    double least = INFINITY;
    for (Index i = 0; i < surface.targets(); ++i) {
      const Vector3 offset = x - at(surface.points, i);
      if (dot(offset, offset) >= least || (must_face && dot(offset, at(surface.normals, i)) <= 0))
        continue;
      least = dot(offset, offset);
      best = i;
    }
    if (best < 0) return {};
    return ClosestTarget::to(x, best, surface.scheme->directions, surface.points, surface.normals,
                             surface.stretches);
  }
};

/// An item is a candidate. It counts one if that is near.
struct ScreenCandidates {
  Candidates candidates;
  Index* counts;

  POUFLOW_INLINE void operator()(long item) const { counts[item] = is_near(item) ? 1 : 0; }

 private:
  POUFLOW_INLINE bool is_near(long item) const {
    const Sites& sites = candidates.sites;
    const auto& [site, capsule, shift] = candidates.neighbours[item / candidates.stride];
    if (item % candidates.stride >= sites.surfaces[capsule].targets()) return false;
    const Vector3 x = candidates.position(item), arm = x - sites.surface(site).center;
    const double outer = sites.outer_radius(site, capsule);
    return dot(arm, arm) <= outer * outer &&
           sites.rules(site).is_near(Candidates::nearest(sites.surface(site), x, false).closest,
                                     sites.range(site, capsule));
  }
};

/// An item is a near point. Each thread has one, since projections take long.
struct RefineNearPoints {
  Candidates candidates;
  /// The first near point of each of the candidates, and then the total.
  const Index* firsts;
  Index candidate_count, target_count;
  NearPoint* points;
  Touch* touches;
  /// Each one's site; and its row, which for an image is `target_count` more.
  Index *sites, *keys;

  POUFLOW_INLINE void operator()(long item) const {
    Index candidate = 0;
    for (Index end = candidate_count; end - candidate > 1;) {
      const Index middle = (candidate + end) / 2;
      (firsts[middle] <= item ? candidate : end) = middle;
    }
    const Sites& all = candidates.sites;
    const Neighbour& neighbour = candidates.neighbours[candidate / candidates.stride];
    const Index site = neighbour.site;
    const SurfaceView& surface = all.surface(site);
    const Vector3 x = candidates.position(candidate);
    const ClosestTarget nearest = Candidates::nearest(surface, x, false);
    NearPoint point{all.surfaces[neighbour.capsule].first_target + candidate % candidates.stride, x,
                    nearest.closest, nearest.target};
    const SeriesPoints map{surface.scheme->recurrence, surface.state};
    all.rules(site).refine(
        point, all.range(site, neighbour.capsule),
        [&](const Vector3& start, double rough) { return project_onto(map, x, start, rough); },
        [&] { return Candidates::nearest(surface, x, true); });
    points[item] = point;
    touches[item] = {site % all.surface_count, point.closest.distance, point.closest.normal};
    sites[item] = site;
    keys[item] = point.row + (all.is_image(site) ? target_count : 0);
  }
};

/// The probes of all sums, one sum after the other, and within that site by site.
struct ProbeArrays {
  struct Share {
    Index point;
    double weight;
    bool subtracts, is_on_surface;
  };

  static constexpr int sums = 4;

  Index bases[sums] = {};
  double* positions = nullptr;
  /// The widths if a sum subtracts, and otherwise any heights.
  double* lengths = nullptr;
  Share* shares = nullptr;
  Index* rows = nullptr;
};

/// An item is a `NearSum` and a near point.
struct ListProbes {
  Sites sites;
  const NearPoint* points;
  const Index* site_of_point;
  Index point_count;
  /// A row for each sum, with each point's first probe. While there are no probes, it gets counts.
  Index* firsts;
  ProbeArrays probes = {};

  POUFLOW_INLINE void operator()(long item) const {
    const Index row = item / point_count, own = item % point_count, site = site_of_point[own];
    const auto sum = static_cast<NearSum>(row);
    const NearPoint& point = points[own];
    const NearRules rules = sites.rules(site);
    const bool is_free = subtracts(sum, sites.is_image(site)), fills = probes.rows != nullptr;
    Index next = fills ? probes.bases[row] + firsts[item + row] : 0;
    for (int k = 0; k <= NearRules::last_station; ++k) {
      const Probe probe = rules.probe(point, sum, sites.is_image(site), k);
      if (probe.weight == 0) continue;
      if (fills) {
        set_row(probes.positions, next, probe.position);
        probes.lengths[next] = is_free
                                   ? rules.width(point, probe, sites.surface(site).bounding_radius)
                                   : sites.mirror - point.position.y();
        probes.shares[next] = {own, probe.weight, is_free, probe.is_on_surface};
        probes.rows[next] = point.row;
      }
      ++next;
    }
    if (!fills) firsts[item + row] = next;
  }
};

}  // namespace pouflow::detail
