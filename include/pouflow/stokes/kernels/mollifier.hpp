#pragma once

#include <array>
#include <cmath>

#include "pouflow/stokes/kernels/arithmetic.hpp"
#include "pouflow/stokes/kernels/smoothing.hpp"

namespace pouflow::detail {

/// One smoothing factor in a near pair. After its position a target holds `lengths(delta)`.
///
/// If the arithmetic has lookups, short polynomials on pieces of the range replace the long one,
/// which is a third faster. Piece 0 is then the constant factor beyond the cutoff.
template <Arithmetic A>
class Mollifier {
 public:
  using Number = typename A::Number;
  using Real = typename A::Real;
  using Fit = SmoothingFit<Real>;

  Mollifier(Smoothing smoothing, int power) {
    if constexpr (pieces == 1) {
      const auto whole = Fit::template polynomial<terms>(smoothing, power);
      for (int j = 0; j < terms; ++j) coefficients_[j][0] = static_cast<Real>(whole[j]);
    } else {
      coefficients_[0][0] = 1;
      for (int k = 1; k < pieces; ++k) {
        const auto own = Fit::template polynomial<terms>(smoothing, power, (k - middle) / stretch,
                                                         0.5 / stretch);
        for (int j = 0; j < terms; ++j)
          coefficients_[j][k] = static_cast<Real>(std::ldexp(own[j], j));
      }
    }
  }

  /// The square of the smoothing radius, and SmoothingFit's `shift` and `slope` for this width.
  POUFLOW_INLINE static std::array<double, 3> lengths(double width) {
    const double squared = width * width;
    return {Fit::cutoff * Fit::cutoff * squared, Fit::shift * squared,
            stretch * Fit::slope / (A::gain * A::gain) * squared};
  }

  POUFLOW_INLINE static Number root(const Separation<A>& s, const Number* target) {
    const Number x = A::if_below(s.squared, target[3], s.squared + target[4], s.squared);
    return A::scaled_rsqrt(x, A::rough_rsqrt(x));
  }

  POUFLOW_INLINE Number operator()(const Separation<A>& s, const Number* target,
                                   const Number& root_squared) const {
    const Number x = A::fma(root_squared, target[5], Number(Real(stretch * Fit::offset + middle)));
    if constexpr (pieces == 1) {
      return A::if_below(s.squared, target[3], polynomial(x), Number(Real(1)));
    } else {
      return A::piecewise(coefficients_, A::if_below(s.squared, target[3], x, Number(Real(0))));
    }
  }

 private:
  static constexpr int pieces = A::table_size, terms = pieces == 1 ? Fit::terms : 6;
  /// The variable is stretch z + middle. A margin keeps its rounding within the pieces from 1 on.
  static constexpr double stretch = pieces == 1 ? 1 : (pieces - 1.004) / 2;
  static constexpr double middle = pieces == 1 ? 0 : pieces / 2.0;

  POUFLOW_INLINE Number polynomial(const Number& z) const {
    const Number z2 = z * z;
    // Two chains hide the latency of one.
    Number even(coefficients_[terms - 2][0]);
    Number odd(coefficients_[terms - 1][0]);
    POUFLOW_UNROLL
    for (int j = terms - 4; j >= 0; j -= 2) {
      even = A::fma(even, z2, Number(coefficients_[j][0]));
      odd = A::fma(odd, z2, Number(coefficients_[j + 1][0]));
    }
    return A::fma(odd, z, even);
  }

  Real coefficients_[terms][pieces]{};
};

}  // namespace pouflow::detail
