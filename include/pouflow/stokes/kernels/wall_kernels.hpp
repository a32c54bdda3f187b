#pragma once

#include "pouflow/stokes/kernels/arithmetic.hpp"

// Lorentz's (1896) reflection. If u is a free-space flow of sources above the wall, then at height
// h the wall adds -u + J (2 h grad u_y + h^2 laplacian u), taken at the mirror point; J flips y.
// For a Stokeslet this is Blake's (1971) image system. A target is (mirror point, h).
namespace pouflow::detail {

template <Arithmetic A>
POUFLOW_INLINE void add_reflection(const Triple<A>& flow, const Triple<A>& derivatives,
                                   typename A::Number* sum) {
  sum[0] = sum[0] - flow.x + derivatives.x;
  sum[1] = sum[1] - flow.y - derivatives.y;
  sum[2] = sum[2] - flow.z + derivatives.z;
}

/// A source is (position, force, outflow).
template <Arithmetic A>
struct StokesletImage {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 7, target_width = 4, outputs = 3;
  static constexpr bool regularized = false;

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* target, const Source* source,
                          Number* sum) const {
    const Number inverse = s.template inverse<Near>();
    const Number squared = inverse * inverse;
    const auto f = Triple<A>::load(source + 3);
    const Number h = target[3];
    const Number projection = f.dot(s.r);
    const Number radial = projection - Number(source[6]);
    const Number along = f.y + Number(3.0) * squared * (radial * s.r.y - h * projection);
    Triple<A> derivatives = (f * (h - s.r.y)).plus(along, s.r);
    derivatives.y = derivatives.y - radial;
    add_reflection<A>(f.plus(radial * squared, s.r) * inverse,
                      derivatives * ((h + h) * squared * inverse), sum);
  }
};

/// A source is laid out as for the Stresslet.
template <Arithmetic A>
struct StressletImage {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 9, target_width = 4, outputs = 3;
  static constexpr bool regularized = false;

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* target, const Source* source,
                          Number* sum) const {
    const Number inverse = s.template scaled_inverse<Near>();
    const Number squared = inverse * inverse;
    const Number fifth = squared * squared * inverse;
    const auto q = Triple<A>::load(source + 3);
    const auto n = Triple<A>::load(source + 6);
    const Number h = target[3];
    const Number product = q.dot(s.r) * n.dot(s.r);
    const Number lever = h - s.r.y;
    const Number along = h * q.dot(n) - Number(5 / (A::gain * A::gain)) * product * squared * lever;
    Triple<A> derivatives = ((q * n.dot(s.r)).plus(q.dot(s.r), n) * lever).plus(along, s.r);
    derivatives.y = derivatives.y - product;
    add_reflection<A>(s.r * (product * fifth), derivatives * ((h + h) * fifth), sum);
  }
};

}  // namespace pouflow::detail
