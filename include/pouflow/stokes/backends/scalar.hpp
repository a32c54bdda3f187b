#pragma once

#include "pouflow/stokes/pair_formula.hpp"

namespace pouflow {

/// A backend that sums `PairFormula` in a plain loop. The other backends are tested against it.
struct Scalar {
  /// Computes the sum, with a row for each target.
  Vectors operator()(const PairSum& sum) const {
    const PairFormula term(sum);
    Vectors result = detail::zeros(sum.targets.rows());
    for (Index t = 0; t < result.rows(); ++t) {
      for (Index s = 0; s < sum.sources.points.rows(); ++s)
        detail::add_to_row(result, t, term(t, s));
    }
    return result;
  }
};

}  // namespace pouflow
