#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pouflow/domain/confinement.hpp"
#include "pouflow/domain/ducts/profile_spline.hpp"
#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/support/gauss_rule.hpp"

namespace pouflow::detail {

/// A vessel's radius as a function of x: a cubic spline that is level at both ends. Where the
/// points are too few to follow a bend, Hyman's (1983) filter keeps it from overshooting them.
class Profile {
 public:
  using Point = ProfileSpline::Point;

  explicit Profile(const Vessel& vessel) : period_(vessel.period) {
    for (const auto& [x, radius] : vessel.profile) {
      knots_.push_back(x);
      radii_.push_back(radius);
    }
    fit_spline();
    for (std::size_t i = 1; i + 1 < knots_.size(); ++i) {
      if (!follows_bend(i)) limit_slope(i);
    }
  }

  const std::vector<double>& knots() const { return knots_; }
  /// Zero if the vessel does not repeat.
  double period() const { return period_; }
  double first_radius() const { return radii_.front(); }

  double least_radius() const { return *std::min_element(radii_.begin(), radii_.end()); }
  double largest_radius() const { return *std::max_element(radii_.begin(), radii_.end()); }

  /// It refers to this object.
  ProfileSpline spline() const {
    return {std::ssize(knots_), knots_.data(), radii_.data(), slopes_.data(), period_};
  }

  ProfileSpline spline(Arena& arena) const {
    return {std::ssize(knots_), arena.borrow(knots_), arena.borrow(radii_), arena.borrow(slopes_),
            period_};
  }

  Point at(double x) const { return spline().at(x); }
  bool is_straight(double from, double to) const { return spline().is_straight(from, to); }

  /// The volume of one period.
  double volume() const {
    double sum = std::pow(first_radius(), 2) * (period_ - knots_.back() + knots_.front());
    for (std::size_t i = 0; i + 1 < knots_.size(); ++i)
      sum +=
          integral([&](double x) { return std::pow(at(x).radius, 2); }, knots_[i], knots_[i + 1]);
    return pi * sum;
  }

 private:
  double step(std::size_t i) const { return knots_[i + 1] - knots_[i]; }
  double secant(std::size_t i) const {
    return i + 1 < knots_.size() ? (radii_[i + 1] - radii_[i]) / step(i) : 0;
  }
  double bend(std::size_t i) const { return secant(i) - (i > 0 ? secant(i - 1) : 0); }

  /// Solves for the spline's slopes by the Thomas algorithm.
  void fit_spline() {
    const std::size_t n = knots_.size();
    slopes_.assign(n, 0);
    std::vector<double> upper(n);
    for (std::size_t i = 1; i + 1 < n; ++i) {
      const double pivot = 2 * (step(i - 1) + step(i)) - step(i) * upper[i - 1];
      upper[i] = step(i - 1) / pivot;
      slopes_[i] =
          (3 * (step(i) * secant(i - 1) + step(i - 1) * secant(i)) - step(i) * slopes_[i - 1]) /
          pivot;
    }
    for (std::size_t i = n - 1; i-- > 1;) slopes_[i] -= upper[i] * slopes_[i + 1];
  }

  /// Whether the points about a knot bend one way, and are evenly enough spaced to tell.
  bool follows_bend(std::size_t i) const {
    return bend(i - 1) * bend(i) > 0 && bend(i) * bend(i + 1) > 0 &&
           std::max(step(i - 1), step(i)) < 2 * std::min(step(i - 1), step(i));
  }

  void limit_slope(std::size_t i) {
    const double before = secant(i - 1);
    const double after = secant(i);
    const double most = before * after > 0 ? 3 * std::min(std::abs(before), std::abs(after)) : 0;
    slopes_[i] = after > 0 ? std::clamp(slopes_[i], 0.0, most) : std::clamp(slopes_[i], -most, 0.0);
  }

  double period_;
  std::vector<double> knots_, radii_, slopes_;
};

}  // namespace pouflow::detail
