#pragma once

#include <cmath>
#include <concepts>

#include "pouflow/support/arrays.hpp"

// Maxima of errors. Those of the standard library and of Eigen can drop a NaN, and so pass a test.
namespace pouflow::testing {

inline double worse(double a, double b) { return std::isnan(a) || a > b ? a : b; }

/// The largest absolute value of an array or a matrix.
template <std::copy_constructible Values>
double worst(const Values& values) {
  return values.allFinite() ? values.array().abs().maxCoeff() : NAN;
}

}  // namespace pouflow::testing
