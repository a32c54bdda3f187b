#pragma once

#include "pouflow/stokes/pair_formula.hpp"

namespace pouflow {

/// `PairFormula` in a plain loop: the oracle against which the other backends are tested.
struct Scalar {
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
