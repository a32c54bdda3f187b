#pragma once

#include <algorithm>
#include <cmath>

#include <vector>

#include "pouflow/domain/confinement.hpp"
#include "pouflow/domain/ducts/container/reflecting_walls.hpp"

namespace pouflow::detail {

/// The inside of a rectangular channel along x.
class ChannelWalls final : public ReflectingWalls {
 public:
  ChannelWalls(const Channel& channel, const WallAccuracy& accuracy)
      : ReflectingWalls(accuracy, std::min(channel.half_width, channel.half_depth),
                        decay_length_of(channel)),
        half_(0, channel.half_width, channel.half_depth),
        period_(channel.period) {
    set_walls({.kind = WallFormula::channel, .section = {channel.half_width, channel.half_depth}});
  }

  UnitCell unit_cell() const override { return {{period_, 0, 0}, period_ * section(), section()}; }

  std::vector<WallSheet> sheets(const Bounds& region) const override {
    return {WallSheet(2, 5, [&](double u, double v) {
      const long corner = std::lround(4 * v) % 4;
      return Vector3(std::lerp(region.low.x(), region.high.x(), u),
                     corner % 3 == 0 ? half_.y() : -half_.y(), corner < 2 ? half_.z() : -half_.z());
    })};
  }

  Parameters parameters() const override { return bounded_parameters(1, {half_.y(), half_.z()}); }

 private:
  /// Interpolates between a square duct's decay length and a flat one's slowest Hele-Shaw mode.
  static double decay_length_of(const Channel& channel) {
    const auto [narrow, wide] = std::minmax(channel.half_width, channel.half_depth);
    return wide / (pi / 2 * (1 + 0.4 * narrow / wide));
  }

  double section() const { return 4 * half_.y() * half_.z(); }
  double wide() const { return walls().section.wide(); }

  double finest_spacing(const Window& /*window*/) const override { return wide() / 60; }

  ContainerMesh mesh(const Window& window) const override {
    // Mirror symmetry leaves larger dense blocks than rotation does, so these shells are coarser.
    constexpr Shell wall{0, 1.5}, inner{-0.75, 1.2};
    ContainerMesh result{Symmetry::mirrors(), octant(window, wall), octant(window, outer_shell),
                         octant(window, inner), window.spacing};
    result.test_flows = {
        scaled(1 / section(), pressure_driven_flow(result.symmetry.orbits(result.inner)))};
    return result;
  }

  Vectors octant(const Window& window, const Shell& shell) const {
    const auto spacing = [&](double x) { return std::min(window.spacing_at(x), 0.7 * wide()); };
    const auto corner = [&](double x) {
      const double offset = shell.offset(window.accuracy.depth() * spacing(x), size());
      return Vector3(x, half_.y() + offset, half_.z() + offset);
    };
    const double end = shell.length(window, window.accuracy.depth() * spacing(window.reach));
    std::vector<Vector3> points;
    for (const double x :
         graded(0, end, [&](double s) { return shell.step(spacing(s), wide()); })) {
      const Vector3 edge = corner(x);
      const double step = shell.step(spacing(x), wide());
      for (const double y : evenly(edge.y(), step)) points.emplace_back(x, y, edge.z());
      for (const double z : evenly(edge.z(), step)) points.emplace_back(x, edge.y(), z);
    }
    const Vector3 edge = corner(end);
    const double step = shell.step(spacing(end), wide());
    for (const double y : graded_towards(edge.y(), step)) {
      for (const double z : graded_towards(edge.z(), step)) points.emplace_back(end, y, z);
    }
    return as_rows(points);
  }

  Vector3 half_;
  double period_;
};

}  // namespace pouflow::detail
