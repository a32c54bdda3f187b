#pragma once

#include "pouflow/stokes/kernels/pair_kernels.hpp"
#include "pouflow/stokes/kernels/wall_kernels.hpp"

// A force and a stresslet at one point. They share the separation, its root and the radial term,
// which saves a quarter of the work. A source is a Stresslet's, and then a Stokeslet's two forces.
namespace pouflow::detail {

template <Arithmetic A>
struct BothLayers {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 15, target_width = 3, outputs = 3;
  static constexpr bool regularized = false;
  static constexpr int second_force = 6 + Stokeslet<A>::second_force;

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* /*target*/, const Source* source,
                          Number* sum) const {
    add_with(s, Triple<A>::load(source + 3), source, s.template scaled_inverse<Near>(), sum);
  }

  template <Operand<A> Source>
  POUFLOW_INLINE static void add_with(const Separation<A>& s, const Triple<A>& density,
                                      const Source* source, const Number& inverse, Number* sum) {
    const Number squared = inverse * inverse;
    const Number radial = A::fma(density.dot(s.r) * squared, Triple<A>::load(source + 6).dot(s.r),
                                 Triple<A>::load(source + second_force).dot(s.r));
    Triple<A>::load(source + 9).plus(radial * squared, s.r).add_to(sum, inverse);
  }
};

/// A target is that of a SmoothStresslet.
template <Arithmetic A>
struct SmoothBothLayers {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 15, target_width = 9, outputs = 3;
  static constexpr bool regularized = true;
  Mollifier<A> first, third, fifth;

  explicit SmoothBothLayers(Smoothing smoothing)
      : first(smoothing, 1), third(smoothing, 3), fifth(smoothing, 5) {}

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* target, const Source* source,
                          Number* sum) const {
    const auto density = Triple<A>::load(source + 3) - Triple<A>::load(target + 6);
    if constexpr (Near) {
      const Number root = Mollifier<A>::root(s, target);
      const Number squared = root * root;
      const Number of_stresslet = density.dot(s.r) * squared * Triple<A>::load(source + 6).dot(s.r);
      const Number radial = A::fma(of_stresslet, fifth(s, target, squared),
                                   Triple<A>::load(source + BothLayers<A>::second_force).dot(s.r) *
                                       third(s, target, squared));
      s.r.add_to(sum, radial * squared * root);
      Triple<A>::load(source + 9).add_to(sum, root * first(s, target, squared));
    } else {
      BothLayers<A>::add_with(s, density, source, s.root, sum);
    }
  }
};

/// The image system of both, in an arithmetic whose gain is one.
template <Arithmetic A>
struct BothImages {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 12, target_width = 4, outputs = 3;
  static constexpr bool regularized = false;

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* target, const Source* source,
                          Number* sum) const {
    const Source force[7] = {0, 0, 0, source[9], source[10], source[11], 0};
    StressletImage<A>{}.template add<Near>(s, target, source, sum);
    StokesletImage<A>{}.template add<Near>(s, target, force, sum);
  }
};

}  // namespace pouflow::detail
