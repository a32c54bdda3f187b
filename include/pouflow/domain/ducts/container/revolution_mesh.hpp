#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pouflow/domain/ducts/container/container.hpp"
#include "pouflow/domain/ducts/container/grading.hpp"
#include "pouflow/domain/ducts/profile.hpp"

namespace pouflow::detail {

/// The container mesh of a piece of vessel about x = `origin`, closed by flat ends.
class RevolutionMesh {
 public:
  /// The largest ratio of the wall's radius to the radius of a bend into the fluid. Proxy sources
  /// lie inside a bend, and their rings must be spaced as finely as they are close to the wall.
  static constexpr double sharpest_bend = 20;

  /// Where the vessel is narrower than `full_radius`, the window's spacing shrinks with it.
  RevolutionMesh(const Profile& profile, const Window& window, double origin,
                 double full_radius = 0)
      : profile_(profile),
        window_(window),
        origin_(origin),
        depth_(window.accuracy.depth()),
        full_radius_(full_radius) {
    const double end = 2 * window.reach;
    double next = -end;
    while (next < end) {
      places_.push_back(next);
      spacings_.push_back(own_spacing(next));
      next += std::min(spacings_.back(), local_radius(next) / 4) / 8;
    }
    // Limit the spacing's gradient, so that the proxy surfaces are smooth and follow each bend.
    const auto limit = [&](std::size_t i, std::size_t by) {
      const double x = origin_ + places_[i];
      const double growth =
          profile_.is_straight(x - spacings_[i], x + spacings_[i]) ? Window::growth : 0.15;
      spacings_[i] =
          std::min(spacings_[i], spacings_[by] + growth * std::abs(places_[i] - places_[by]));
    };
    for (std::size_t i = 1; i < places_.size(); ++i) limit(i, i - 1);
    for (std::size_t i = places_.size() - 1; i-- > 0;) limit(i, i + 1);
  }

  ContainerMesh mesh() const {
    double around = 0;
    double finest = INFINITY;
    for (std::size_t i = 0; i < places_.size() && places_[i] <= window_.reach; ++i) {
      if (places_[i] < -window_.reach) continue;
      around = std::max(around, pi * (2 * local_radius(places_[i]) / spacings_[i] + depth_));
      if (std::abs(places_[i]) <= window_.zone) finest = std::min(finest, spacings_[i]);
    }
    return {Symmetry::rotations(0, around), meridian(wall_shell), meridian(outer_shell),
            meridian(inner_shell), finest};
  }

  /// The boundary values of a unit flow rate: Poiseuille's flow on the ends, and zero on the side.
  Vectors unit_flow(const Vectors& points) const {
    Vectors flow = lubrication_flow(profile_, translated(points, {origin_, 0, 0}));
    for (Index i = 0; i < points.rows(); ++i) {
      if (std::abs(points(i, 0)) < (1 - 1e-12) * window_.reach) set_row(flow, i, Vector3::Zero());
    }
    return flow;
  }

  /// The lubrication approximation of a unit flow rate. It is exact where the vessel is straight.
  static Vectors lubrication_flow(const Profile& profile, const Vectors& points) {
    Vectors flow(points.rows(), 3);
    for (Index i = 0; i < points.rows(); ++i)
      set_row(flow, i, profile.spline().lubrication_flow(at(points, i)));
    return flow;
  }

 private:
  double local_radius(double x) const { return profile_.at(origin_ + x).radius; }

  double own_spacing(double x) const {
    const Profile::Point p = profile_.at(origin_ + x);
    const double bend = p.curvature();
    // In a hollow of the wall the fluid hardly moves, and the proxies have room behind it.
    const double for_bend = std::max(0.3 / (depth_ * std::abs(bend)), bend > 0 ? 0 : p.radius / 30);
    return std::min({window_.spacing_at(x) * p.radius / std::max(p.radius, full_radius_),
                     0.7 * p.radius, for_bend});
  }

  double spacing(double x) const {
    const auto after = std::upper_bound(places_.begin() + 1, places_.end() - 1, x);
    const std::size_t i = after - places_.begin();
    const double share = std::clamp((x - places_[i - 1]) / (places_[i] - places_[i - 1]), 0.0, 1.0);
    return std::lerp(spacings_[i - 1], spacings_[i], share);
  }

  Vector3 side_point(const Shell& shell, double x) const {
    const Profile::Point p = profile_.at(origin_ + x);
    return Vector3(x, p.radius, 0) +
           shell.offset(depth_ * spacing(x), p.radius) * unit(Vector3(-p.slope, 1, 0));
  }

  Vectors meridian(const Shell& shell) const {
    const double from = -shell.length(window_, depth_ * spacing(-window_.reach));
    const double to = shell.length(window_, depth_ * spacing(window_.reach));
    std::vector<Vector3> points;
    const auto along_x = [&](double x) {
      return shell.step(spacing(x), local_radius(x)) /
             std::hypot(1, profile_.at(origin_ + x).slope);
    };
    for (const double x : graded(from, to, along_x)) points.push_back(side_point(shell, x));
    for (const double end : {from, to}) {
      const Vector3 rim = side_point(shell, end);
      for (const double r : graded_towards(rim.y(), shell.step(spacing(end), local_radius(end))))
        points.emplace_back(rim.x(), r, 0);
    }
    return as_rows(points);
  }

  const Profile& profile_;
  Window window_;
  double origin_, depth_, full_radius_;
  std::vector<double> places_, spacings_;
};

}  // namespace pouflow::detail
