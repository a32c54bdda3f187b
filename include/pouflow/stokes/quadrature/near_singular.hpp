#pragma once

#include <optional>
#include <vector>

#include "pouflow/stokes/quadrature/layer_quadrature.hpp"
#include "pouflow/stokes/quadrature/near_rules.hpp"
#include "pouflow/surface/closest_point.hpp"

namespace pouflow::detail {

/// The points that are too close to a surface for its coarse rule, and the sums that give the flow
/// of its layers there, by the `NearRules`.
class NearSingularQuadrature {
 public:
  NearSingularQuadrature(const SampledSurface& surface, const LayerQuadrature& quadrature,
                         double clearance)
      : surface_(&surface),
        quadrature_(&quadrature),
        rules_{clearance, surface.target_spacing, quadrature.upsampled().spacing(),
               quadrature.finest_spacing()} {}

  /// See `NearRules::reach`.
  static double near_distance(const SampledSurface& surface, double clearance) {
    return NearRules{clearance, surface.target_spacing, 0, 0}.reach(largest_of(surface.stretches));
  }

  /// Adds those of the rows from `first` to `end` that are near the surface or inside it. Points
  /// within `range` are added too, with their exact closest points. Each is first moved by `shift`.
  void add_near_points(const Vectors& points, Index first, Index end, double range = 0,
                       const Vector3& shift = uniform_vector(0)) {
    if (!search_) search_ = std::make_unique<Search>(*surface_, rules_.clearance);
    const double outer = surface_->bounding_radius + std::max(search_->reach, range);
    for (Index row = first; row < end; ++row) {
      const Vector3 x = at(points, row) + shift, arm = x - surface_->center;
      if (dot(arm, arm) <= outer * outer) add_if_near(row, x, range);
    }
  }

  Index size() const { return std::ssize(points_); }
  const NearPoint& operator[](Index i) const { return points_[i]; }

  /// The sums that give the layers' flow: with the free-space kernel, or with the image system of a
  /// wall at this y, whose images the points then are.
  PlannedSums sums(std::optional<double> wall = {}) const {
    PlannedSums result;
    for (const NearSum kind : {NearSum::upsampled, NearSum::finest, NearSum::finest_free})
      add_sum(kind, wall, result);
    return result;
  }

  /// Appends the sum that takes the coarse rule's flow off again.
  void add_coarse_removal(std::optional<double> wall, PlannedSums& to) const {
    add_sum(NearSum::coarse, wall, to);
  }

 private:
  struct Search {
    double reach;
    NearestTarget nearest;
    std::optional<Projection> projection;

    Search(const SampledSurface& surface, double clearance)
        : reach(near_distance(surface, clearance)), nearest(surface) {}
  };

  void add_if_near(Index row, const Vector3& x, double range) {
    const auto [closest, target] = search_->nearest(x);
    if (!rules_.is_near(closest, range)) return;
    const auto project = [&](const Vector3& start, double rough_beyond) {
      if (!search_->projection) search_->projection.emplace(*surface_);
      return search_->projection->closest_point(x, start, rough_beyond);
    };
    rules_.refine(points_.emplace_back(NearPoint{row, x, closest, target}), range, project,
                  [&] { return search_->nearest.facing(x); });
  }

  static void add_subtraction(const NearPoint& point, const Probe& probe, PlannedSum& sum) {
    if (probe.is_on_surface)
      sum.touching.push_back(
          {std::ssize(sum.nearest), point.closest.direction, point.closest.chart});
    sum.nearest.push_back(point.nearest_target);
  }

  void add_sum(NearSum kind, std::optional<double> wall, PlannedSums& to) const {
    const bool is_free = subtracts(kind, wall.has_value());
    const bool has_stations = kind == NearSum::finest || kind == NearSum::finest_free;
    PlannedSum sum{surface_};
    std::vector<Vector3> targets;
    std::vector<double> lengths;
    // Station by station, neighbouring targets stay neighbours.
    for (int k = 0; k <= (has_stations ? NearRules::last_station : 0); ++k) {
      for (const NearPoint& point : points_) {
        const Probe probe = rules_.probe(point, kind, wall.has_value(), k);
        if (probe.weight == 0) continue;
        if (is_free) {
          add_subtraction(point, probe, sum);
          lengths.push_back(rules_.width(point, probe, surface_->bounding_radius));
        } else if (wall) {
          lengths.push_back(*wall - point.position.y());
        }
        targets.push_back(probe.position);
        sum.shares.push_back({point.row, probe.weight, point.closest.distance < 0});
      }
    }
    if (targets.empty()) return;
    if (kind != NearSum::coarse)
      sum.rule = has_stations ? &quadrature_->finest() : &quadrature_->upsampled();
    sum.targets = as_rows(targets);
    Scalars& to_fill = is_free ? sum.widths : sum.heights;
    to_fill.resize(std::ssize(lengths));
    std::copy(lengths.begin(), lengths.end(), to_fill.data());
    sum.is_off_surface = sum.touching.empty();
    to.push_back(std::move(sum));
  }

  const SampledSurface* surface_;
  const LayerQuadrature* quadrature_;
  NearRules rules_;
  std::vector<NearPoint> points_;
  std::unique_ptr<Search> search_;
};

}  // namespace pouflow::detail
