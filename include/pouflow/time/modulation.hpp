#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <functional>
#include <numbers>
#include <type_traits>
#include <utility>
#include <vector>

#include "pouflow/time/instants.hpp"

namespace pouflow {

/// mean + amplitude sin(2 pi t / period + phase)
struct Sine {
  double period = 1;
  double amplitude = 1, mean = 0, phase = 0;

  double operator()(double t) const {
    return mean + amplitude * std::sin(2 * std::numbers::pi * t / period + phase);
  }
  void validate() const {
    detail::require_positive(period, "period");
    detail::require_finite(amplitude, "amplitude");
    detail::require_finite(mean, "mean");
    detail::require_finite(phase, "phase");
  }
};

/// `from` until `start_time`, `to` after `end_time`, and a straight line between. Equal times make
/// a jump.
struct Ramp {
  double start_time = 0, end_time = 1;
  double from = 0, to = 1;
};

/// Straight lines between points (time, value), and level beyond both ends. A time that stands
/// twice makes a jump.
struct TimeTable {
  std::vector<std::array<double, 2>> points;
};

/// A factor that varies in time, for a flow or a force. Time steps end on its corners and jumps.
class Modulation {
 public:
  /// One at all times.
  Modulation() = default;

  /// A `Sine`, or any other smooth function of time. It may be called from several threads at once.
  template <class F>
  requires(!std::same_as<F, Modulation> && std::is_invocable_r_v<double, const F&, double>)
      Modulation(F function)
      : smooth_(detail::validated(function)) {}

  Modulation(const Ramp& ramp) : points_{{ramp.start_time, ramp.from}, {ramp.end_time, ramp.to}} {
    detail::require(ramp.start_time <= ramp.end_time,
                    "a ramp's end_time must not be before its start_time");
    validate_points();
  }

  Modulation(TimeTable table) : points_(std::move(table.points)) {
    detail::require(!points_.empty(), "a table needs at least one of its points");
    validate_points();
  }

  /// At a jump, the value after it.
  double operator()(double time) const { return (*this)(time, time); }

  /// On the smooth piece that follows `since`, up to and including its end.
  double operator()(double time, double since) const {
    if (points_.empty()) return smooth_ ? smooth_(time) : 1;
    const auto next = first_after(since);
    if (next == points_.begin()) return points_.front()[1];
    if (next == points_.end()) return points_.back()[1];
    const auto [start, from] = *(next - 1);
    const auto [end, to] = *next;
    return from + (to - from) * (time - start) / (end - start);
  }

  /// Null unless it was made from one.
  const Sine* sine() const { return smooth_.target<Sine>(); }

  /// The first corner or jump after a time; infinite if there is none.
  double next_corner(double time) const {
    const auto next = first_after(time);
    return next == points_.end() ? INFINITY : (*next)[0];
  }

 private:
  using Points = std::vector<std::array<double, 2>>;

  Points::const_iterator first_after(double time) const {
    return std::partition_point(points_.begin(), points_.end(), [&](const auto& point) {
      return !detail::is_before(time, point[0]);
    });
  }

  void validate_points() const {
    for (std::size_t i = 0; i < points_.size(); ++i) {
      detail::require(std::isfinite(points_[i][0]) && std::isfinite(points_[i][1]),
                      "the times and values of a modulation must be finite");
      detail::require(i == 0 || points_[i - 1][0] <= points_[i][0],
                      "the times of a table's points must not fall, but ", points_[i][0], " does");
    }
  }

  std::function<double(double)> smooth_;
  Points points_;
};

}  // namespace pouflow
