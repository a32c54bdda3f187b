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

/// The modulation mean + amplitude sin(2 pi t / period + phase).
struct Sine {
  /// The duration of one cycle.
  double period = 1;
  /// The amplitude, the mean value, and the phase in radians.
  double amplitude = 1, mean = 0, phase = 0;

  /// The value at time t.
  double operator()(double t) const {
    return mean + amplitude * std::sin(2 * std::numbers::pi * t / period + phase);
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const {
    detail::require_positive(period, "period");
    detail::require_finite(amplitude, "amplitude");
    detail::require_finite(mean, "mean");
    detail::require_finite(phase, "phase");
  }
};

/// A modulation that is `from` until `start_time`, `to` after `end_time`, and linear in between.
struct Ramp {
  /// The times at which the ramp starts and ends. Equal times make a jump.
  double start_time = 0, end_time = 1;
  /// The values before and after the ramp.
  double from = 0, to = 1;
};

/// A modulation that is linear between tabulated points, and constant beyond both ends.
struct TimeTable {
  /// Pairs (time, value) in order of time. A time that appears twice makes a jump.
  std::vector<std::array<double, 2>> points;
};

/// A function of time that multiplies a flow or a force. Time steps end on its corners and jumps.
class Modulation {
 public:
  /// The constant 1.
  Modulation() = default;

  /// Holds a `Sine` or any other smooth function of time, which several threads may call at once.
  template <class F>
  requires(!std::same_as<F, Modulation> && std::is_invocable_r_v<double, const F&, double>)
      Modulation(F function)
      : smooth_(detail::validated(function)) {}

  /// Holds a `Ramp`. Throws an `InputError` if it ends before it starts.
  Modulation(const Ramp& ramp) : points_{{ramp.start_time, ramp.from}, {ramp.end_time, ramp.to}} {
    detail::require(ramp.start_time <= ramp.end_time,
                    "a ramp's end_time must not be before its start_time");
    validate_points();
  }

  /// Holds a `TimeTable`. Throws an `InputError` if it is empty or out of order.
  Modulation(TimeTable table) : points_(std::move(table.points)) {
    detail::require(!points_.empty(), "a table needs at least one of its points");
    validate_points();
  }

  /// The value at a time. At a jump, this is the value after the jump.
  double operator()(double time) const { return (*this)(time, time); }

  /// The value at `time` on the smooth piece that follows the time `since`. A step that began at
  /// `since` and ends on a jump thus gets the value before the jump.
  double operator()(double time, double since) const {
    if (points_.empty()) return smooth_ ? smooth_(time) : 1;
    const auto next = first_after(since);
    if (next == points_.begin()) return points_.front()[1];
    if (next == points_.end()) return points_.back()[1];
    const auto [start, from] = *(next - 1);
    const auto [end, to] = *next;
    return from + (to - from) * (time - start) / (end - start);
  }

  /// The `Sine` that this modulation was made from, or else null.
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
