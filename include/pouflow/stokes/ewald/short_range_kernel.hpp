#pragma once

#include <vector>

#include "pouflow/stokes/ewald/splitting.hpp"
#include "pouflow/stokes/ewald/strengths.hpp"
#include "pouflow/stokes/kernels/arithmetic.hpp"

namespace pouflow::detail {

/// The pair formula of an Ewald sum: the singular kernels less their smooth parts, up to the
/// cutoff. A source is (position, force, density, normal), with lengths in cutoffs.
template <Arithmetic A>
struct ShortRangeKernel {
  using Number = typename A::Number;
  using Real = typename A::Real;
  static constexpr int source_width = 12;

  /// The coefficients of one power in the four polynomials of an EwaldSplit.
  struct alignas(16) Terms {
    Real a, c, d, e;
  };

  /// From the lowest power up to `degree`.
  const Terms* polynomials;
  int degree;

  static std::vector<Terms> polynomials_of(const EwaldSplit& split) {
    std::vector<Terms> result;
    for (const auto& [a, c, d, e] : split.polynomials())
      result.push_back({Real(a), Real(c), Real(d), Real(e)});
    return result;
  }

  /// Fills in the row of an image at `position`, with the strengths of its source.
  POUFLOW_INLINE static void put_source(const double* position, const StrengthArrays& strengths,
                                        Index source, double cutoff, Real* row) {
    const double inverse = 1 / cutoff;
    for (int k = 0; k < 3; ++k) {
      row[k] = Real(position[k]);
      row[3 + k] = Real(strengths.force(source, k) * inverse);
      row[6 + k] = Real(strengths.density(source, k));
      row[9 + k] = Real(strengths.normal(source, k) * (inverse * inverse));
    }
  }

  template <bool Forces, bool Stresslets>
  POUFLOW_INLINE void add(const Number* target, const Real* source, Number* sum) const {
    Separation<A> s(target, source);
    const Number inverse = s.finish().template inverse<true>();
    const Number cubed = inverse * inverse * inverse;
    const Number z = A::fma(s.squared, Number(2), Number(-1));
    const Terms& top = polynomials[degree];
    Number a(top.a), c(top.c), d(top.d), e(top.e);
    for (int power = degree - 1; power >= 0; --power) {
      const Terms& terms = polynomials[power];
      a = A::fma(a, z, Number(terms.a));
      c = A::fma(c, z, Number(terms.c));
      d = A::fma(d, z, Number(terms.d));
      e = A::fma(e, z, Number(terms.e));
    }
    Number radial(0);
    if constexpr (Forces) {
      const auto force = Triple<A>::load(source + 3);
      force.add_to(sum, within(s, inverse - a));
      radial = (cubed - c) * force.dot(s.r);
    }
    if constexpr (Stresslets) {
      const auto q = Triple<A>::load(source + 6);
      const auto n = Triple<A>::load(source + 9);
      const Number qr = q.dot(s.r);
      const Number nr = n.dot(s.r);
      const Number minus_e = within(s, Number(0) - e);
      radial = A::fma(Number(6) * (d - cubed * inverse * inverse), qr * nr, radial);
      radial = A::fma(minus_e, q.dot(n), radial);
      n.add_to(sum, minus_e * qr);
      q.add_to(sum, minus_e * nr);
    }
    s.r.add_to(sum, within(s, radial));
  }

 private:
  /// Beyond the cutoff the polynomials mean nothing, and a lane's values are dropped.
  POUFLOW_INLINE static Number within(const Separation<A>& s, const Number& value) {
    return A::if_below(s.squared, Number(1), value, Number(0));
  }
};

}  // namespace pouflow::detail
