#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "pouflow/time/problem.hpp"
#include "pouflow/time/tableaux.hpp"

namespace pouflow::detail {

/// The one engine for every embedded pair.
class RungeKutta {
 public:
  template <ButcherTableau T>
  explicit RungeKutta(T /*tableau*/)
      : error_order_(std::min(T::order, T::embedded_order) + 1),
        b_(T::b.begin(), T::b.end()),
        error_weights_(b_) {
    for (std::size_t i = 0; i < b_.size(); ++i) {
      a_.emplace_back(T::a[i].begin(), T::a[i].end());
      c_.push_back(std::accumulate(a_[i].begin(), a_[i].end(), 0.0));
      error_weights_[i] -= T::b_embedded[i];
    }
  }

  /// The local error goes like this power of the step.
  int error_order() const { return error_order_; }

  /// Whether the last stage is the slope at the new y.
  bool ends_with_slope() const { return a_.back() == b_; }

  Attempt attempt(const Problem& problem, double t, const State& y, const State& slope,
                  double h) const {
    std::vector<State> k{slope};
    const auto combine = [&](const std::vector<double>& weights) {
      State sum = State::Zero(y.size());
      for (std::size_t j = 0; j < k.size(); ++j) {
        if (weights[j] != 0) sum += h * weights[j] * k[j];
      }
      return sum;
    };
    const std::size_t last = b_.size() - 1;
    State stage;
    State stage_before;
    for (std::size_t i = 1; i <= last; ++i) {
      stage_before = std::exchange(stage, y + combine(a_[i]));
      k.push_back(problem.slope(t + std::min(c_[i], 1.0) * h, stage));
    }
    const double error = problem.norm(combine(error_weights_));
    if (!ends_with_slope()) return {y + combine(b_), {}, error};
    Attempt result{stage, k[last], error};
    if (std::abs(c_[last] - c_[last - 1]) < 1e-12) {
      const double distance = problem.norm(stage - stage_before);
      result.stiff_direction = k[last] - k[last - 1];
      if (distance > 0) result.stiffness = problem.norm(result.stiff_direction) / distance;
    }
    return result;
  }

 private:
  int error_order_;
  std::vector<std::vector<double>> a_;
  std::vector<double> b_, error_weights_, c_;
};

}  // namespace pouflow::detail
