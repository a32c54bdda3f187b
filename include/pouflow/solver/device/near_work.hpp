#pragma once

#include "pouflow/solver/device/near_points.hpp"
#include "pouflow/stokes/device/pair_work.hpp"
#include "pouflow/stokes/device/upsampling.hpp"

// What one device thread does to plan the sums on and near all surfaces, and before and after them.
// All pointers are to device memory.
namespace pouflow::detail {

/// An item is a rule and a surface. The rules are the first three `NearSum`s.
struct PlanSources {
  static constexpr Index rules = 3;

  Sites sites;
  Index site_count;
  NearArrays near;
  LayerArrays single_layers, double_layers;
  /// The weighted normals of the coarse rule, stacked.
  const double* normals;
  /// Each item's first source. While `jobs` is null, it gets their counts.
  Index* firsts;
  SourceJob* jobs = nullptr;
  Upsample::Job *shapes = nullptr, *strengths = nullptr;
  /// Room for so many fields at each source.
  double* fields = nullptr;

  POUFLOW_INLINE Index field_count() const {
    return UpsampledLayers::field_count(single_layers.states, double_layers.states);
  }

  POUFLOW_INLINE void operator()(long item) const {
    const Index rule = item / sites.surface_count, count = source_count(item);
    if (jobs == nullptr) {
      firsts[item] = count;
      return;
    }
    const SurfaceView& surface = sites.surface(item);
    SourceArrays arrays{count,
                        surface.points,
                        surface.values_in(single_layers.values),
                        surface.values_in(double_layers.values),
                        surface.values_in(normals),
                        surface.scheme->weights};
    if (rule < 2) {
      const GridTransform* const grid = count > 0 ? surface.scheme->rules[rule] : nullptr;
      const UpsampledLayers own = UpsampledLayers::of(
          grid, count, count > 0 ? grid->weights : nullptr, surface.state,
          surface.state_in(single_layers.states), surface.state_in(double_layers.states),
          fields + 3 * field_count() * firsts[item]);
      shapes[item] = own.shape;
      strengths[item] = own.strengths;
      arrays = own.sources;
    }
    jobs[item] = {firsts[item], arrays, surface.center, surface.bounding_radius};
  }

 private:
  POUFLOW_INLINE Index source_count(long item) const {
    const auto rule = static_cast<NearSum>(item / sites.surface_count);
    const SchemeTables& scheme = *sites.surface(item).scheme;
    if (rule == NearSum::upsampled) return scheme.rules[0]->point_count;
    if (rule == NearSum::coarse) return site_count > 0 ? scheme.targets : 0;
    for (Index site = item % sites.surface_count; site < site_count; site += sites.surface_count) {
      if (near.probe_count(rule, site) + near.probe_count(NearSum::finest_free, site) > 0)
        return scheme.rules[1]->point_count;
    }
    return 0;
  }
};

/// The sums that all surfaces have, which share a launch.
struct SumKind {
  /// A surface's flow on itself, by the upsampled or the coarse rule; or else that at its probes.
  bool is_on_itself;
  NearSum sum;
  Index first_site;
  bool has_widths, has_heights;
  long tile_width, slice_length;
  double* partial_sums;
};

/// An item is a kind of sum and a surface.
struct PlanSums {
  static constexpr int most_kinds = 9;

  Sites sites;
  NearArrays near;
  const SourceJob* sources;
  SumKind kinds[most_kinds];
  /// The widths at the stacked targets, and a double layer's density there.
  const double *widths, *densities;
  /// At the probes.
  double *subtracted, *values;
  double *of_others, *on_itself;
  /// Three rows for each kind, with each surface's first tile, result and pair. While `jobs` is
  /// null, it gets their counts.
  Index* firsts;
  PairJob* jobs = nullptr;

  POUFLOW_INLINE void operator()(long item) const {
    const Index count = sites.surface_count, j = item % count;
    const SumKind& kind = kinds[item / count];
    const NearSum rule = kind.sum == NearSum::finest_free ? NearSum::finest : kind.sum;
    const SourceJob* const from = sources + static_cast<int>(rule) * count + j;
    const SurfaceView& surface = sites.surfaces[j];
    const Index first =
        kind.is_on_itself ? surface.first_target : near.first_probe(kind.sum, kind.first_site + j);
    PairJob job =
        PairJob::of(from->in.count, targets_of(kind, j, first), kind.slice_length, kind.tile_width);
    Index* const tiles = firsts + item / count * 3 * (count + 1) + j;
    if (jobs == nullptr) {
      tiles[0] = job.tiles(kind.tile_width);
      tiles[count + 1] = 3 * job.targets.count;
      tiles[2 * (count + 1)] = job.targets.count * from->in.count;
      return;
    }
    // The global sum included a capsule's coarse flow on itself, so that is subtracted.
    const bool removes = kind.is_on_itself && kind.sum == NearSum::coarse;
    job.first_tile = tiles[0];
    job.first_result = tiles[count + 1];
    job.sources = from;
    job.partial_sums = kind.partial_sums + 3 * kind.tile_width * job.first_tile;
    job.results = (removes ? of_others : kind.is_on_itself ? on_itself : values) + 3 * first;
    job.weight = removes ? -1 : 1;
    jobs[item] = job;
  }

 private:
  POUFLOW_INLINE TargetArrays targets_of(const SumKind& kind, Index j, Index first) const {
    const bool is_own = kind.is_on_itself;
    TargetArrays targets{is_own ? (j < sites.local_count ? sites.surfaces[j].targets() : 0)
                                : near.probe_count(kind.sum, kind.first_site + j),
                         is_own ? sites.surfaces[j].points : near.probes.positions + 3 * first};
    if (kind.has_widths) targets.widths = (is_own ? widths : near.probes.lengths) + first;
    if (kind.has_heights) targets.heights = near.probes.lengths + first;
    if (kind.has_widths && densities != nullptr)
      targets.subtracted = (is_own ? densities : subtracted) + 3 * first;
    return targets;
  }
};

/// An item is a local surface. It finds the regularization widths at its targets.
struct FindWidths {
  const SurfaceView* surfaces;
  double* widths;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& own = surfaces[item];
    set_scaled(team, own.targets(), widths + own.first_target, own.scheme->width, own.stretches);
  }
};

/// An item is a probe. It takes the double layer's density at the nearest target, or where it lies
/// on the surface.
struct GatherSubtracted {
  Sites sites;
  NearArrays near;
  LayerArrays double_layers;
  double* subtracted;

  POUFLOW_INLINE void operator()(long item) const {
    const ProbeArrays::Share share = near.probes.shares[item];
    const NearPoint& point = near.points[share.point];
    const SurfaceView& surface = sites.surface(near.site_of_point[share.point]);
    const SeriesPoints map{surface.scheme->recurrence, surface.state_in(double_layers.states)};
    set_row(subtracted, item,
            !share.subtracts ? uniform_vector(0)
            : share.is_on_surface
                ? map.position(point.closest.direction, 0)
                : at(surface.values_in(double_layers.values), point.nearest_target));
  }
};

/// An item is a local target, to whose flow it adds that of its probes.
struct GatherFlow {
  NearArrays near;
  const Index *starts, *order;
  /// The second is null if there are no double layers.
  const double *values, *subtracted;
  double* flow;

  POUFLOW_INLINE void operator()(long item) const {
    Vector3 sum = at(flow, item);
    for (Index k = starts[item]; k < starts[item + 1]; ++k) {
      const ProbeArrays::Share share = near.probes.shares[order[k]];
      Vector3 value = at(values, order[k]);
      // A constant density c gives -8 pi c inside, so a point there gets that flow back.
      if (subtracted != nullptr && near.points[share.point].closest.distance < 0)
        value -= 8 * pi * at(subtracted, order[k]);
      sum += share.weight * value;
    }
    set_row(flow, item, sum);
  }
};

}  // namespace pouflow::detail
