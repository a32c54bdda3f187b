#pragma once

#include <cmath>
#include <concepts>
#include <initializer_list>

namespace pouflow::detail {

/// Integrates by the four-point Gauss-Legendre rule, which is exact up to degree seven.
template <std::invocable<double> Function>
double integral(const Function& function, double from, double to) {
  const double middle = (from + to) / 2;
  const double half = (to - from) / 2;
  double sum = 0;
  for (const double sign : {-1.0, 1.0}) {
    const double offset = half * std::sqrt((3 + sign * std::sqrt(4.8)) / 7);
    sum += (18 - sign * std::sqrt(30.0)) / 36 *
           (function(middle - offset) + function(middle + offset));
  }
  return half * sum;
}

}  // namespace pouflow::detail
