#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// The share of an EwaldSplit's smooth part in the kernel at a wavenumber k: w - k w'/2, with w the
/// transform of the window.
struct SmoothShare {
  double beta;
  double norm = beta / std::sinh(beta);  // makes w(0) = 1

  POUFLOW_INLINE double operator()(double squared_wavenumber) const {
    if (squared_wavenumber >= beta * beta) return 0;
    const double s = std::max(std::sqrt(beta * beta - squared_wavenumber), 1e-3);
    const double rising = std::exp(s);
    const double sinhc = (rising - 1 / rising) / (2 * s);
    const double cosh = (rising + 1 / rising) / 2;
    return norm * (sinhc + squared_wavenumber / (2 * s * s) * (cosh - sinhc));
  }
};

/// Splits the Stokeslet and the stresslet into a smooth part, for a mesh, and a rest that ends at a
/// cutoff. Lengths are in cutoffs.
///
/// This is Hasimoto's (1959) split, with erf replaced by the integral F of the Kaiser-Bessel window
/// I0(beta sqrt(1 - r^2)), which needs a coarser mesh than a Gaussian does. With t = r^2, the
/// smooth parts of a force f and of a stresslet (q, n) are
///
///   a(t) f + c(t) (f.r) r,   and   -6 d(t) (q.r)(n.r) r + e(t) ((q.n) r + (q.r) n + (n.r) q),
///
/// where a = F/r + F', c = (F/r - F')/r^2, d = (F - r F' + r^2 F''/3)/r^5 and e = F''/r.
class EwaldSplit {
 public:
  /// The coefficients of one power of 2 t - 1 in a, c, d and e.
  using Terms = std::array<double, 4>;

  /// The smooth part has no wavenumbers above the bandwidth beta.
  EwaldSplit(double bandwidth, int degree) : share_{bandwidth} { fit(window_series(), degree + 1); }

  double bandwidth() const { return share_.beta; }
  int degree() const { return static_cast<int>(polynomials_.size()) - 1; }

  /// From the lowest power up.
  const std::vector<Terms>& polynomials() const { return polynomials_; }

  const SmoothShare& smooth_share() const { return share_; }

 private:
  using Series = std::array<long double, 60>;

  /// F' in powers of t, from the series of I0 in powers of 1 - t.
  Series window_series() const {
    Series sum{};
    Series term{share_.norm};
    for (std::size_t j = 1; j < sum.size(); ++j) {
      for (std::size_t i = 0; i < j; ++i) sum[i] += term[i];
      const long double factor = bandwidth() * bandwidth() / (4.0L * j * j);
      for (std::size_t i = j; i > 0; --i) term[i] = factor * (term[i] - term[i - 1]);
      term[0] *= factor;
    }
    return sum;
  }

  static std::array<long double, 4> smooth_parts(const Series& p, long double t) {
    std::array<long double, 4> parts{};
    for (int i = static_cast<int>(p.size()) - 1; i >= 0; --i) {
      const long double mean = 1.0L / (2 * i + 1);
      parts[0] = parts[0] * t + p[i] * (mean + 1);
      if (i >= 1) parts[1] = parts[1] * t + p[i] * (mean - 1);
      if (i >= 2) parts[2] = parts[2] * t + p[i] * (mean - 1 + 2.0L * i / 3);
      if (i >= 1) parts[3] = parts[3] * t + p[i] * 2 * i;
    }
    return parts;
  }

  /// By Newton's interpolation at Chebyshev's extreme points, which hold the cutoff itself.
  void fit(const Series& window, int count) {
    std::vector<long double> nodes(count);
    std::vector<std::array<long double, 4>> table(count);
    for (int i = 0; i < count; ++i) {
      nodes[i] = std::cos(pi * i / (count - 1));
      table[i] = smooth_parts(window, (nodes[i] + 1) / 2);
    }
    polynomials_.resize(count);
    for (int part = 0; part < 4; ++part) {
      for (int j = 1; j < count; ++j) {
        for (int i = count - 1; i >= j; --i)
          table[i][part] = (table[i][part] - table[i - 1][part]) / (nodes[i] - nodes[i - j]);
      }
      for (int j = count - 2; j >= 0; --j) {
        for (int i = j; i + 1 < count; ++i) table[i][part] -= nodes[j] * table[i + 1][part];
      }
      for (int i = 0; i < count; ++i) polynomials_[i][part] = static_cast<double>(table[i][part]);
    }
  }

  SmoothShare share_;
  std::vector<Terms> polynomials_;
};

}  // namespace pouflow::detail
