#pragma once

#include "pouflow/stokes/kernels/arithmetic.hpp"

// A Stokes flow is four harmonic functions (Papkovich and Neuber; Tornberg and Greengard, 2008):
//   u = phi - (x - c)_j grad phi_j + grad phi_4,  about any centre c.
// So the expansions need only the kernel 1 / r, whose operators are a ninth the size of the
// Stokeslet's. These kernels give phi, and phi_4 - (x - c).phi, which is free of c.
namespace pouflow::detail {

/// A source is (position, force).
template <Arithmetic A>
struct StokesletPotentials {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 6, target_width = 3, outputs = 4;
  static constexpr bool regularized = false;

  template <bool Near>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* /*target*/,
                          const typename A::Real* source, Number* sum) const {
    const Number inverse = s.template inverse<Near>();
    const auto force = Triple<A>::load(source + 3);
    force.add_to(sum, inverse);
    sum[3] = A::fma(force.dot(s.r), inverse, sum[3]);
  }
};

/// For expansions. A source is (position, force, outflow), as for the StokesletWithOutflow.
template <Arithmetic A>
struct OutflowPotentials {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 7, target_width = 3, outputs = 4;
  static constexpr bool regularized = false;

  template <bool Near>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* target,
                          const typename A::Real* source, Number* sum) const {
    StokesletPotentials<A>{}.template add<Near>(s, target, source, sum);
    sum[3] = A::fma(Number(-source[6]), s.template inverse<Near>(), sum[3]);
  }
};

/// A source is (position, density, normal).
template <Arithmetic A>
struct StressletPotentials {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 9, target_width = 3, outputs = 4;
  static constexpr bool regularized = false;

  template <bool Near>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* /*target*/,
                          const typename A::Real* source, Number* sum) const {
    const Number inverse = s.template scaled_inverse<Near>();
    const Number cubed = inverse * inverse * inverse * Number(-1 / (A::gain * A::gain * A::gain));
    const auto density = Triple<A>::load(source + 3);
    const auto normal = Triple<A>::load(source + 6);
    const Number along = density.dot(s.r);
    const Number across = normal.dot(s.r) * cubed;
    density.add_to(sum, across);
    normal.add_to(sum, along * cubed);
    sum[3] = A::fma(along + along, across, sum[3]);
  }
};

}  // namespace pouflow::detail
