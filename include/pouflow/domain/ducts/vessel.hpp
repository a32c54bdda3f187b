#pragma once

#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/domain/ducts/container/reflecting_walls.hpp"
#include "pouflow/domain/ducts/vessel_flow.hpp"
#include "pouflow/runtime/machine.hpp"

namespace pouflow::detail {

/// The inside of a surface of revolution about the x axis. A tube is a straight one.
class VesselWalls final : public ReflectingWalls {
 public:
  VesselWalls(Profile profile, const WallAccuracy& accuracy)
      // The slowest disturbance in a tube falls like exp(-2.57 x / radius).
      : ReflectingWalls(accuracy, profile.least_radius(), profile.largest_radius() / 2.57),
        profile_(std::move(profile)),
        flow_(profile_, accuracy) {
    set_walls({.kind = WallFormula::vessel, .profile = profile_.spline()});
    require_gentle();
    require_memory_for_narrows();
  }

  WallFormula walls_on(const Executor& executor) const override {
    return {.kind = WallFormula::vessel, .profile = flow_.spline_on(executor)};
  }

  Vectors pressure_driven_flow(const Vectors& points) const override {
    return scaled(section(), flow_(points));
  }

  Array<double> device_driven_flow(const SurfaceBatch& surfaces, double speed) const override {
    Array<double> flow = Domain::device_driven_flow(surfaces, speed);
    flow_.replace_near_bends(surfaces, speed * section(), flow.data());
    return flow;
  }

  bool is_uniform(double from, double to) const override { return flow_.is_uniform(from, to); }

  UnitCell unit_cell() const override {
    if (profile_.period() == 0) return {};
    return {{profile_.period(), 0, 0}, volume_, section()};
  }

  std::vector<WallSheet> sheets(const Bounds& region) const override {
    const double length = region.high.x() - region.low.x();
    const bool is_straight = profile_.is_straight(region.low.x(), region.high.x());
    const auto rows =
        static_cast<Index>(is_straight ? 2 : std::clamp(16 * length / size(), 2.0, 2e3));
    return {WallSheet(rows, 65, [&](double u, double v) {
      const double x = region.low.x() + u * length;
      const double r = profile_.at(x).radius;
      return Vector3(x, r * std::cos(2 * pi * v), r * std::sin(2 * pi * v));
    })};
  }

  Parameters parameters() const override {
    std::vector<double> values;
    for (const double x : profile_.knots()) values.insert(values.end(), {x, profile_.at(x).radius});
    return bounded_parameters(0, std::move(values));
  }

  double size_at(const Vector3& x) const override { return profile_.at(x.x()).radius; }

  Vector3 origin_near(const Vector3& x, double range) const override {
    if (profile_.is_straight(x.x() - range, x.x() + range)) return x;
    return {size() / 2 * std::round(x.x() / (size() / 2)), 0, 0};
  }

  Window::Place place(const Vector3& origin, double range) const override {
    const double x = origin.x();
    const bool is_straight = profile_.is_straight(x - range, x + range);
    return {is_straight ? std::nullopt : std::optional(x), profile_.at(x).radius};
  }

 private:
  double section() const { return pi * std::pow(profile_.first_radius(), 2); }

  double finest_spacing(const Window& window) const override { return window.place.radius / 100; }

  ContainerMesh mesh(const Window& window) const override {
    const auto& [bend_at, radius] = window.place;
    const Profile straight(Vessel{{{0, radius}}});
    const double origin = bend_at.value_or(0);
    ContainerMesh result = RevolutionMesh(bend_at ? profile_ : straight, window, origin).mesh();
    const Vectors inner = translated(result.inner, {origin, 0, 0});
    result.test_flows = {result.symmetry.orbits(
        bend_at ? flow_(inner) : RevolutionMesh::lubrication_flow(straight, inner))};
    return result;
  }

  void require_gentle() const {
    const std::vector<double>& knots = profile_.knots();
    for (std::size_t i = 0; i + 1 < knots.size(); ++i) {
      for (const double share : {1e-6, 0.25, 0.5, 0.75, 1 - 1e-6}) {
        const double x = std::lerp(knots[i], knots[i + 1], share);
        const Profile::Point p = profile_.at(x);
        require(p.radius > 0 && p.radius * p.curvature() <= RevolutionMesh::sharpest_bend,
                "the profile bends too sharply at x = ", x, ", with a radius of ",
                1 / p.curvature(), " where the least is ", p.radius / RevolutionMesh::sharpest_bend,
                ": spread its points further along x");
      }
    }
  }

  /// A container's length follows the widest part of the vessel, and the spacing of its rings the
  /// local radius. Its dense matrices grow like the square of the integral of dx / radius.
  void require_memory_for_narrows() const {
    constexpr double bytes_per_square = 2.2e4;  // measured on funnels of 10 to 1 and 20 to 1
    const double reach = decay_length() * accuracy().e_folds();
    const double memory = memory_share(1);
    for (const double knot : profile_.knots()) {
      double radii = 0;
      double offset = -reach;
      while (offset < reach) {
        offset += profile_.at(knot + offset).radius / 4;
        radii += 0.25;
        require(bytes_per_square * radii * radii <= memory,
                "the profile's narrow part near x = ", knot, " needs more than this job's ",
                std::floor(memory / 1e8) / 10, " GB of memory, because the widest part is ",
                profile_.largest_radius() / profile_.least_radius(),
                " times as wide: make the widest part narrower");
      }
    }
  }

  Profile profile_;
  VesselFlow flow_;
  double volume_ = profile_.volume();
};

}  // namespace pouflow::detail
