#pragma once

#include "pouflow/runtime/executor/executor.hpp"

namespace pouflow::detail {

/// Of some values that are not negative. The sum is NaN if any of them is.
struct Summary {
  double largest, sum;
};

/// It has one item.
struct Summarize {
  const double* values;
  Index count;
  Summary* summary;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index /*item*/) const {
    const auto value = [this](Index i) { return values[i]; };
    store(team, summary, Summary{team.largest(count, value), team.sum(count, value)});
  }
};

inline Summary summary_of(const Executor& executor, const Array<double>& values) {
  const Array<Summary> there = executor.array<Summary>(1);
  executor.run(1, 0, Summarize{values.data(), values.size(), there.data()});
  return executor.read(there.data());
}

}  // namespace pouflow::detail
