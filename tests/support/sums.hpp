#pragma once

#include <algorithm>

#include "clouds.hpp"
#include "pouflow/stokes/backends/scalar.hpp"

namespace pouflow::testing {

/// Tries every kernel on sizes that fill no vector or tile, in small and large units. The bounds
/// are the stated precisions: 1e-12 for plain sums, 3e-11 for regularized ones, 5e-5 in single
/// precision.
inline double worst_error_over_bound(const detail::Summation& backend) {
  double ratio = 0;
  const auto compare = [&](const PairSum& sum, double bound) {
    ratio = worse(ratio, relative_error(backend(sum), Scalar{}(sum)) / bound);
  };
  for (const auto& [count, rows, unit] :
       {std::tuple{3, 1, 1.0}, {131, 37, 4e-6}, {389, 129, 1e5}}) {
    const Vectors points = unit * random_vectors(count, 1);
    const Vectors strengths = random_vectors(count, 2) / unit;
    const Vectors normals = random_vectors(count, 3);
    Vectors targets = unit * random_vectors(rows, 5);
    targets.row(0) = points.row(1);
    const Vectors subtracted = random_vectors(rows, 6) / unit;
    const Scalars lengths = unit * (0.15 + 0.05 * random_vectors(rows, 7).col(0).array());
    const Sources forces{points, strengths};
    const Sources stresslets{points, strengths, &normals};
    for (const Sources& sources : {forces, stresslets}) {
      compare({sources, targets}, 1e-12);
      compare({.sources = sources, .targets = targets, .heights = &lengths}, 1e-12);
    }
    for (const Smoothing smoothing :
         {Smoothing::ninth_order, Smoothing::fifth_order, Smoothing::bounded}) {
      for (const auto& [precision, bound] :
           {std::pair{Precision::full, 3e-11}, {Precision::single, 5e-5}}) {
        compare({forces, targets, &lengths, nullptr, nullptr, smoothing, precision}, bound);
        compare({stresslets, targets, &lengths, &subtracted, nullptr, smoothing, precision}, bound);
      }
    }
  }
  return ratio;
}

}  // namespace pouflow::testing
