#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <numbers>

namespace pouflow {

/// How the kernels are regularized over a width delta.
enum class Smoothing {
  /// Divergence-free kernels, with an error of order delta^9.
  ninth_order,
  /// The kernels that Agarwal and Biros (2024) use, with an error of order delta^5.
  fifth_order,
  /// For surfaces that fold. The single layer is that of `ninth_order`. The double layer has an
  /// error of order delta^7, but hardly overshoots across a gap of about delta.
  bounded,
};

namespace detail {

/// s(rho) = erf(rho) + exp(-rho^2) sum_j c_j rho^(2j + 1) / sqrt(pi), which multiplies 1 / r^power.
class SmoothingFactor {
 public:
  SmoothingFactor(Smoothing smoothing, int power) : power_(power) {
    if (smoothing == Smoothing::bounded && power == 5) {
      c_ = bounded_stresslet;
      return;
    }
    const bool ninth = smoothing != Smoothing::fifth_order;
    const Series s = ninth ? Series{186.0L / 35, -652.0L / 105, 40.0L / 21, -16.0L / 105}
                           : Series{10.0L / 3, -4.0L / 3};
    const Series once = scaled_derivative(s, 1);
    const Series twice = scaled_derivative(once, 0);  // rho s' + rho^2 s''
    for (int j = 0; j < terms; ++j) {
      if (power == 1) c_[j] = ninth ? s[j] + once[j] : s[j];
      if (power == 3) c_[j] = s[j] - once[j];
      if (power == 5) c_[j] = s[j] - once[j] + (twice[j] - once[j]) / 3;
    }
  }

  /// s(rho) / rho^power, which is smooth at zero.
  template <std::floating_point Real>
  Real over_power(Real rho) const {
    const Real gaussian = std::exp(-rho * rho) * std::numbers::inv_sqrtpi_v<Real>;
    Real sum = 0;
    if (rho > 1) {
      for (int j = terms - 1; j >= 0; --j) sum = sum * rho * rho + static_cast<Real>(c_[j]);
      return (std::erf(rho) + gaussian * rho * sum) / std::pow(rho, static_cast<Real>(power_));
    }
    // In the series of erf, the terms below rho^power cancel exactly.
    Real erf_term = 2;
    Real monomial = 1;
    for (int j = 0; j < 24; ++j) {
      if (2 * j + 1 >= power_) {
        sum += (erf_term + (j < terms ? static_cast<Real>(c_[j]) : 0)) * monomial;
        monomial *= rho * rho;
      }
      erf_term *= Real{2} / static_cast<Real>(2 * j + 3);
    }
    return gaussian * sum;
  }

 private:
  static constexpr int terms = 6;
  using Series = std::array<long double, terms>;

  /// The density is subtracted, so only the moments of 1 - s with rho^2 and rho^4 need vanish. The
  /// other coefficients bound the flow of a nearby parallel sheet by 1.04 times its true value. At
  /// ninth order that is 2.1, which makes the equation singular for a viscosity ratio above 2.8.
  static constexpr Series bounded_stresslet{-2,          -4.0L / 3,  88.0L / 15,
                                            -52.0L / 15, 32.0L / 45, -2.0L / 45};

  // rho d/drho of a function of this form, whose erf has the given amplitude.
  static Series scaled_derivative(const Series& c, int erf_amplitude) {
    Series result{};
    for (int j = 0; j < terms; ++j) {
      result[j] = (2 * j + 1) * c[j] + (j == 0 ? 2 * erf_amplitude : -2 * c[j - 1]);
    }
    return result;
  }

  int power_;
  Series c_{};
};

/// Inside the cutoff, s / rho^power = w^(power / 2) P(z) with w = 1 / (rho^2 + shift) and
/// z = slope w + offset in [-1, 1]. P has half the degree of a fit in rho^2, and is so well
/// conditioned that it needs no Chebyshev basis. The root is the one that the plain kernel takes.
template <std::floating_point Real>
struct SmoothingFit {
  static constexpr bool single = sizeof(Real) == 4;
  static constexpr int terms = single ? 18 : 32;
  static constexpr double cutoff = single ? 5.1 : 6.7;
  static constexpr double shift = 20;
  static constexpr double slope = 2 / (1 / shift - 1 / (shift + cutoff * cutoff));
  static constexpr double offset = 1 - slope / shift;

  /// The coefficients of P in x, for z = middle + half_range x with x in [-1, 1].
  template <int Terms>
  static std::array<long double, Terms> polynomial(Smoothing smoothing, int power,
                                                   long double middle = 0,
                                                   long double half_range = 1) {
    constexpr long double half_turn = std::numbers::pi_v<long double>;
    const SmoothingFactor factor(smoothing, power);
    std::array<long double, Terms> values{};
    for (int i = 0; i < Terms; ++i) {
      const long double inverse_w =
          slope / (middle + half_range * std::cos(half_turn * (i + 0.5L) / Terms) - offset);
      values[i] =
          factor.over_power(std::sqrt(inverse_w - shift)) * std::pow(inverse_w, power / 2.0L);
    }
    std::array<long double, Terms> sum{};
    std::array<long double, Terms + 1> chebyshev{1};
    std::array<long double, Terms + 1> before{0, 1};
    for (int k = 0; k < Terms; ++k) {
      long double amplitude = 0;
      for (int i = 0; i < Terms; ++i)
        amplitude += values[i] * std::cos(k * half_turn * (i + 0.5L) / Terms);
      for (int j = 0; j < Terms; ++j) sum[j] += amplitude * (k == 0 ? 1 : 2) / Terms * chebyshev[j];
      for (int j = 0; j <= Terms; ++j) before[j] = (j > 0 ? 2 * chebyshev[j - 1] : 0) - before[j];
      std::swap(before, chebyshev);
    }
    return sum;
  }
};

}  // namespace detail
}  // namespace pouflow
