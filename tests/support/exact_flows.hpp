#pragma once

#include <cmath>

#include "pouflow/simulation/setup.hpp"

namespace pouflow::testing {

/// Hadamard and Rybczynski's flow at x from a unit drop, where density_difference g / mu =
/// `weight`.
inline Vector3 settling_drop_flow(const Vector3& x, const Vector3& weight, double ratio) {
  const Vector3 u = 2.0 / 3 * (1 + ratio) / (2 + 3 * ratio) * weight;
  const double r = x.norm();
  const Vector3 radial = u.dot(x) * x;
  if (r < 1) return ((2 * ratio + 3 - 2 * r * r) * u + radial) / (2 * (1 + ratio));
  return ((2 + 3 * ratio) * (u + radial / (r * r)) / r +
          ratio * (u - 3 * radial / (r * r)) / (r * r * r)) /
         (4 * (1 + ratio));
}

/// Brenner's (1961) drag on a unit sphere that moves towards a wall, over Stokes's drag.
inline double brenner_drag(double height) {
  const double a = std::acosh(height);
  double sum = 0;
  for (int n = 1; n < 100; ++n) {
    const double k = 2 * n + 1;
    sum += n * (n + 1) / ((k - 2) * (k + 2)) *
           ((2 * std::sinh(k * a) + k * std::sinh(2 * a)) /
                (4 * std::pow(std::sinh(k * a / 2), 2) - std::pow(k * std::sinh(a), 2)) -
            1);
  }
  return 4.0 / 3 * std::sinh(a) * sum;
}

}  // namespace pouflow::testing
