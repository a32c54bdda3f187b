#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "pouflow/time/stepper.hpp"
#include "pouflow/time/tableaux.hpp"

namespace pouflow::detail {

/// Any embedded explicit Runge-Kutta pair.
class RungeKutta : public TimeStepper {
 public:
  template <ButcherTableau T>
  explicit RungeKutta(T /*tableau*/)
      : error_order_(std::min(T::order, T::embedded_order) + 1),
        b_(T::b.begin(), T::b.end()),
        error_weights_(b_) {
    for (std::size_t i = 0; i < b_.size(); ++i) {
      a_.emplace_back(T::a[i].begin(), T::a[i].end());
      c_.push_back(sum_of(a_[i]));
      error_weights_[i] -= T::b_embedded[i];
    }
    validate();
  }

  int error_order(const StepperState& /*state*/) const override { return error_order_; }

  Attempt attempt(const OdeSystem& system, const State& y, const StepperState& state,
                  double h) const override {
    std::vector<State> k{state.rhs};
    const auto combine = [&](const std::vector<double>& weights) {
      State sum = y.zeros();
      for (std::size_t j = 0; j < k.size(); ++j) {
        if (weights[j] != 0) add_scaled(sum, h * weights[j], k[j]);
      }
      return sum;
    };
    const std::size_t last = b_.size() - 1;
    State stage = y, stage_before;
    for (std::size_t i = 1; i <= last; ++i) {
      stage_before = std::exchange(stage, plus_scaled(combine(a_[i]), 1, y));
      k.push_back(system.rhs(state.time + std::min(c_[i], 1.0) * h, stage));
    }
    const double error = system.norm(combine(error_weights_));
    const bool first_same_as_last = a_.back() == b_;
    if (!first_same_as_last) return {plus_scaled(combine(b_), 1, y), {}, error};
    Attempt result{stage, k[last], error};
    // Two stages at the same time estimate the stiffness (Hairer and Wanner, 1996, section IV.2).
    if (std::abs(c_[last] - c_[last - 1]) < 1e-12) {
      const double distance = system.norm(plus_scaled(stage, -1, stage_before));
      result.stiff_mode = plus_scaled(k[last], -1, k[last - 1]);
      if (distance > 0) result.stiffness = system.norm(result.stiff_mode) / distance;
    }
    return result;
  }

 private:
  static double sum_of(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
  }

  // A typing error in a tableau would otherwise give wrong results silently.
  void validate() const {
    require(std::abs(sum_of(b_) - 1) < 1e-4, "the tableau's weights b must sum to 1, but sum to ",
            sum_of(b_));
    require(std::abs(sum_of(error_weights_)) < 1e-4,
            "the tableau's weights b_embedded must sum to 1, but sum to ",
            sum_of(b_) - sum_of(error_weights_));
    for (std::size_t i = 0; i < a_.size(); ++i) {
      for (std::size_t j = i; j < a_[i].size(); ++j)
        require(a_[i][j] == 0, "the tableau must be explicit, but a[", i, "][", j, "] is not zero");
    }
  }

  int error_order_;
  std::vector<std::vector<double>> a_;
  std::vector<double> b_, error_weights_, c_;
};

}  // namespace pouflow::detail
