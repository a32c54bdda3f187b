#pragma once

#include <cstdint>
#include <functional>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/bytes.hpp"

namespace pouflow::detail {

using State = Eigen::VectorXd;

/// dy/dt = slope(t, y).
struct Problem {
  std::function<State(double, const State&)> slope;
  /// The size of a change of y, without units.
  std::function<double(const State&)> norm;
  /// Sees each step before it is taken, and may refuse it with a RunError.
  std::function<void(double, const State&)> inspect = nullptr;
  /// A change of y with every mode in it, if the default one will not do.
  std::function<State()> rough = nullptr;
};

/// All that a stepper remembers. With y, it decides the next step to the last bit.
struct Pace {
  double time = 0;
  double step = 0;  // the next to try; zero starts afresh
  double longest_step = 0;
  double last_error = 1;
  double spectral_radius = 0;
  std::int64_t steps = 0, rejections = 0, evaluations = 0, stiff_steps = 0;
  std::int64_t stiff = 0;       // whether the automatic choice is on the stabilised method
  std::int64_t streak = 0;      // steps that speak for the other method
  std::int64_t radius_age = 0;  // steps since the spectral radius was measured
  State slope;                  // at (time, y)
  State probe;                  // near the stiffest mode, or empty

  template <Archive A>
  void fields(A& a) {
    a(time, step, longest_step, last_error, spectral_radius, steps, rejections, evaluations,
      stiff_steps, stiff, streak, radius_age);
  }
};

struct Attempt {
  State y;
  State slope;  // at the new y, if the method has it for free
  double error = 0;
  /// The last two stages' difference, and the rate that it shows; for free in some methods.
  State stiff_direction = {};
  double stiffness = 0;
};

}  // namespace pouflow::detail
