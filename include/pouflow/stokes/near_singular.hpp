#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "pouflow/stokes/layer_quadrature.hpp"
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

  /// Sums a kernel that is minus the free-space one, plus a remainder that vanishes as the images
  /// near their originals. It gets the sources, the points at which to evaluate, and the image
  /// point for which each of those stands.
  using ImageSum = std::function<Vectors(const Sources&, const Vectors&, const Vectors&)>;

  NearSingularQuadrature(const SampledSurface& surface, const LayerQuadrature& rules,
                         double clearance)
      : surface_(&surface), rules_(&rules), clearance_(clearance) {}

  /// Beyond this distance from the surface, the coarse rule resolves every point.
  static double near_distance(const SampledSurface& surface, double clearance) {
    return (clearance + 0.2) * surface.target_spacing * largest_of(surface.stretches);
  }

  /// Takes those of `rows` of the points that are near the surface or inside it, and numbers them
  /// from `first_row`. Those within `range` are taken too, with their exact closest points.
  void add_near_points(const Vectors& points, const std::vector<Index>& rows, Index first_row = 0,
                       double range = 0) {
    const SampledSurface& surface = *surface_;
    const double outer =
        surface.bounding_radius + std::max(near_distance(surface, clearance_), range);
    std::optional<Projection> projection;
    for (const Index i : rows) {
      const Vector3 x = at(points, i);
      if ((x - surface.center).squaredNorm() > outer * outer) continue;
      auto [closest, target] = nearest_target(surface, x);
      const double spacing = surface.target_spacing * closest.stretch;
      // A lower bound on the distance, since the closest point may lie between the targets.
      const double least =
          std::sqrt(std::max(0.0, std::pow(closest.distance, 2) - spacing * spacing / 2));
      if (least >= std::max(clearance_ * spacing, range) && closest.distance > 0) continue;
      Zone zone = upsampled;
      if (least < std::max(resolved_from(rules_->upsampled(), closest), range)) {
        if (!projection) projection.emplace(surface);
        closest = projection->closest_point(x, closest.direction);
        const double distance = std::abs(closest.distance);
        if (distance < resolved_from(rules_->upsampled(), closest))
          zone = distance < resolved_from(rules_->finest(), closest) ? interpolated : finest;
      }
      zones_[zone].push_back({first_row + i, x, closest, target});
    }
  }

  Index size() const {
    return std::ssize(zones_[upsampled]) + std::ssize(zones_[finest]) +
           std::ssize(zones_[interpolated]);
  }

  /// The points are in the order of the rows of `flow`.
  const Point& operator[](Index i) const {
    std::size_t zone = 0;
    for (; i >= std::ssize(zones_[zone]); ++zone) i -= std::ssize(zones_[zone]);
    return zones_[zone][i];
  }

  Vectors positions() const {
    Vectors result(size(), 3);
    for (Index i = 0; i < size(); ++i) set_row(result, i, (*this)[i].position);
    return result;
  }

  /// With the free-space kernel.
  Vectors flow(LayerKind kind, const Layer& layer, const Summation& sum) const {
    return by_zone(
        kind, layer,
        [&](const Points& points, const SourceSet& sources) {
          return resolved_flow(points, sources, layer, sum);
        },
        [&](const SourceSet& sources) {
          return along_normals(at_closest_points(sources, layer, sum),
                               resolved_flow(stations(), sources, layer, sum));
        });
  }

  /// With the kernel of an image system, where the points are the images.
  Vectors image_flow(LayerKind kind, const Layer& layer, const Summation& sum,
                     const ImageSum& image_sum) const {
    return by_zone(
        kind, layer,
        [&](const Points& points, const SourceSet& sources) {
          const Vectors images = positions_of(points);
          return image_sum(sources.view(), images, images);
        },
        [&](const SourceSet& sources) {
          const Points line = stations();
          Vectors images(std::ssize(line), 3);
          for (Index i = 0; i < images.rows(); ++i)
            set_row(images, i, zones_[interpolated][i / station_count].position);
          const Vectors free = resolved_flow(line, sources, layer, sum);
          // The remainder has no value on the surface, so it is extrapolated.
          const Vectors remainder =
              plus_scaled(image_sum(sources.view(), positions_of(line), images), 1, free);
          return plus_scaled(combine_stations(remainder, 2), -1,
                             along_normals(at_closest_points(sources, layer, sum), free));
        });
  }

 private:
  enum Zone { upsampled, finest, interpolated };
  using Points = std::vector<Point>;
  static constexpr int station_count = 6;

  /// The distance from which a rule resolves a point.
  double resolved_from(const UpsampledRule& rule, const ClosestPoint& closest) const {
    return clearance_ * rule.spacing() * closest.stretch;
  }

  static Vectors positions_of(const Points& points) {
    Vectors result(std::ssize(points), 3);
    for (Index i = 0; i < result.rows(); ++i) set_row(result, i, points[i].position);
    return result;
  }

  template <std::invocable<const Points&, const SourceSet&> Resolved,
            std::invocable<const SourceSet&> Interpolated>
  Vectors by_zone(LayerKind kind, const Layer& layer, const Resolved& resolved,
                  const Interpolated& interpolate) const {
    const auto sources_on = [&](const UpsampledRule& rule) {
      return upsampled_sources(rule, surface_->nodes, kind, layer.at_nodes);
    };
    std::vector<Vectors> parts(zones_.size());
    if (!zones_[upsampled].empty())
      parts[upsampled] = resolved(zones_[upsampled], sources_on(rules_->upsampled()));
    if (size() > std::ssize(zones_[upsampled])) {
      const SourceSet sources = sources_on(rules_->finest());
      parts[finest] = resolved(zones_[finest], sources);
      if (!zones_[interpolated].empty()) parts[interpolated] = interpolate(sources);
    }
    return stacked(parts, std::identity{});
  }

  // A double layer of constant density gives zero outside and -8 pi times the density inside. So
  // subtracting a nearby value of the density removes the worst of the singularity, and this puts
  // that value's flow back.
  static Vectors with_jump(Vectors flow, const Points& points, const Vectors& subtracted) {
    for (Index i = 0; i < flow.rows(); ++i) {
      if (points[i].closest.distance < 0) add_to_row(flow, i, -8 * pi * at(subtracted, i));
    }
    return flow;
  }

  Vectors resolved_flow(const Points& points, const SourceSet& sources, const Layer& layer,
                        const Summation& sum) const {
    if (sources.normals.rows() == 0) return sum({sources.view(), positions_of(points)});
    Vectors nearest(std::ssize(points), 3);
    for (Index i = 0; i < nearest.rows(); ++i)
      set_row(nearest, i, at(layer.at_targets, points[i].nearest_target));
    // Only regularized sums can subtract, so this one gets a width too small to matter.
    const Scalars widths = filled<1>(nearest.rows(), 1e-5 * surface_->bounding_radius);
    return with_jump(sum({sources.view(), positions_of(points), &widths, &nearest}), points,
                     nearest);
  }

  /// The limit on the surface, from the side of each point of the innermost zone.
  Vectors at_closest_points(const SourceSet& sources, const Layer& layer,
                            const Summation& sum) const {
    const Points& points = zones_[interpolated];
    const ChartGrids& grids = rules_->grids();
    const Interpolant<3> density(grids, layer.at_nodes);
    Vectors places(std::ssize(points), 3);
    Vectors values(places.rows(), 3);
    Scalars widths(places.rows());
    for (Index i = 0; i < places.rows(); ++i) {
      const ClosestPoint& closest = points[i].closest;
      set_row(places, i, closest.position);
      const auto [x, y, z] = density(Stencil(grids, closest.chart, closest.direction, 1));
      set_row(values, i, {x, y, z});
      widths[i] = 2.2 * rules_->finest().spacing() * closest.stretch;
    }
    if (sources.normals.rows() == 0) return sum({sources.view(), places, &widths});
    return with_jump(sum({sources.view(), places, &widths, &values}), points, values);
  }

  /// How far along the normal interpolation point k lies, in units of the distance from which the
  /// finest rule resolves. Station 0 is on the surface.
  static double station(int k) { return k == 0 ? 0 : 0.7 + 0.3 * k; }

  /// Stations 1 and up of each point of the innermost zone.
  Points stations() const {
    Points line;
    for (const Point& point : zones_[interpolated]) {
      const ClosestPoint& closest = point.closest;
      const double unit = std::copysign(resolved_from(rules_->finest(), closest), closest.distance);
      for (int k = 1; k <= station_count; ++k)
        line.emplace_back(point).position = closest.position + station(k) * unit * closest.normal;
    }
    return line;
  }

  /// The Lagrange weight of station k at point i, among the stations from `first` on.
  double station_weight(Index i, int k, int first) const {
    const ClosestPoint& closest = zones_[interpolated][i].closest;
    const double x = std::abs(closest.distance) / resolved_from(rules_->finest(), closest);
    double weight = 1;
    for (int j = first; j <= station_count; ++j) {
      if (j != k) weight *= (x - station(j)) / (station(k) - station(j));
    }
    return weight;
  }

  /// The part of the polynomial through the stations from `first` on that comes from off the
  /// surface.
  Vectors combine_stations(const Vectors& at_stations, int first) const {
    Vectors result = zeros(std::ssize(zones_[interpolated]));
    for (Index i = 0; i < result.rows(); ++i) {
      for (int k = std::max(first, 1); k <= station_count; ++k)
        add_to_row(result, i,
                   station_weight(i, k, first) * at(at_stations, i * station_count + k - 1));
    }
    return result;
  }

  Vectors along_normals(const Vectors& on_surface, const Vectors& at_stations) const {
    Vectors result = combine_stations(at_stations, 0);
    for (Index i = 0; i < result.rows(); ++i)
      add_to_row(result, i, station_weight(i, 0, 0) * at(on_surface, i));
    return result;
  }

  const SampledSurface* surface_;
  const LayerQuadrature* rules_;
  double clearance_;
  std::array<Points, 3> zones_;
};

}  // namespace pouflow::detail
