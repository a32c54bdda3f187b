#pragma once

#include "pouflow/runtime/executor/executor.hpp"

namespace pouflow::detail {

/// An item is an entry.
struct MixStates {
  double *to, a;
  const double* x;
  double b;
  /// Null leaves it out.
  const double* y;

  POUFLOW_INLINE void operator()(long item) const {
    to[item] = y != nullptr ? a * x[item] + b * y[item] : a * x[item];
  }
};

/// A vector of a stepper, in an executor's memory. Its values never change, so copies are cheap.
class State {
 public:
  State() = default;
  State(Executor executor, Array<double> values)
      : executor_(std::move(executor)), values_(std::move(values)) {}
  State(const Eigen::VectorXd& values, const Executor& executor = {})
      : State(executor, executor.upload(values.data(), values.size())) {}

  const Executor& executor() const { return executor_; }
  const Array<double>& array() const { return values_; }
  /// Only the stage that makes a new vector may write to this.
  double* data() const { return values_.data(); }
  Index size() const { return values_.size(); }

  /// A copy on the host.
  Eigen::VectorXd values() const { return executor_.download<1>(values_); }

  State zeros() const { return {executor_, executor_.zeros(size())}; }

  /// a times this vector, plus b times any other.
  [[gnu::noinline]] State mixed(double a, double b, const double* other) const {
    const Array<double> result = executor_.array(size());
    executor_.launch(size(), MixStates{result.data(), a, data(), b, other});
    return {executor_, result};
  }

 private:
  Executor executor_;
  Array<double> values_;
};

inline State scaled(double factor, const State& x) { return x.mixed(factor, 0, nullptr); }

/// base + factor * term
inline State plus_scaled(const State& base, double factor, const State& term) {
  return base.mixed(1, factor, term.data());
}

inline void add_scaled(State& to, double factor, const State& term) {
  to = plus_scaled(to, factor, term);
}

}  // namespace pouflow::detail
