#pragma once

#include <algorithm>
#include <array>
#include <concepts>

#include "pouflow/stokes/kernels/mollifier.hpp"

// The pair formulas, written once for every backend. A kernel's `add<Near>` is right for any pair
// if Near is true, and otherwise only for distinct points beyond the target's smoothing radius.
namespace pouflow::detail {

template <class K>
concept PairKernel = Arithmetic<typename K::Math> &&
    requires(const K& kernel, typename K::Math::Number* lanes, typename K::Math::Real* source) {
  { K::source_width + K::target_width + K::outputs } -> std::same_as<int>;
  { K::regularized } -> std::convertible_to<bool>;
  kernel.template add<true>(Separation<typename K::Math>(lanes, source), lanes, source, lanes);
};

/// A source is (position, force / gain, force / gain^3). At gain 1 the last is not read.
template <Arithmetic A>
struct Stokeslet {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 9, target_width = 3, outputs = 3;
  static constexpr bool regularized = false;
  static constexpr int second_force = A::gain == 1 ? 3 : 6;

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* /*target*/, const Source* source,
                          Number* sum) const {
    const Number inverse = s.template scaled_inverse<Near>();
    const Number along = Triple<A>::load(source + second_force).dot(s.r) * inverse * inverse;
    // One component at a time keeps the fewest values alive.
    sum[0] = A::fma(inverse, A::fma(along, s.r.x, Number(source[3])), sum[0]);
    sum[1] = A::fma(inverse, A::fma(along, s.r.y, Number(source[4])), sum[1]);
    sum[2] = A::fma(inverse, A::fma(along, s.r.z, Number(source[5])), sum[2]);
  }
};

/// For expansions. A source is (position, force, outflow), and an outflow s adds -s r / |r|^3.
template <Arithmetic A>
struct StokesletWithOutflow {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 7, target_width = 3, outputs = 3;
  static constexpr bool regularized = false;

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* /*target*/, const Source* source,
                          Number* sum) const {
    const Number inverse = s.template inverse<Near>();
    const auto force = Triple<A>::load(source + 3);
    force.plus((force.dot(s.r) - Number(source[6])) * inverse * inverse, s.r).add_to(sum, inverse);
  }
};

/// A source is (position, density, -6 normal / gain^5).
template <Arithmetic A>
struct Stresslet {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 9, target_width = 3, outputs = 3;
  static constexpr bool regularized = false;

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* /*target*/, const Source* source,
                          Number* sum) const {
    const Number inverse = s.template scaled_inverse<Near>();
    add_with(s, Triple<A>::load(source + 3), source, inverse, inverse * inverse, sum);
  }

  /// Adds the term with `factor` times `squared`^2 for gain^5 / |r|^5.
  template <Operand<A> Source>
  POUFLOW_INLINE static void add_with(const Separation<A>& s, const Triple<A>& density,
                                      const Source* source, const Number& factor,
                                      const Number& squared, Number* sum) {
    const Number across = Triple<A>::load(source + 6).dot(s.r);
    s.r.add_to(sum, (density.dot(s.r) * squared) * (across * squared) * factor);
  }
};

template <Arithmetic A>
struct SmoothStokeslet {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 9, target_width = 6, outputs = 3;
  static constexpr bool regularized = true;
  Mollifier<A> first, third;

  explicit SmoothStokeslet(Smoothing smoothing) : first(smoothing, 1), third(smoothing, 3) {}

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* target, const Source* source,
                          Number* sum) const {
    if constexpr (Near) {
      const Number root = Mollifier<A>::root(s, target);
      const Number squared = root * root;
      const Number along =
          Triple<A>::load(source + Stokeslet<A>::second_force).dot(s.r) * squared * root;
      Triple<A>::load(source + 3).add_to(sum, root * first(s, target, squared));
      s.r.add_to(sum, along * third(s, target, squared));
    } else {
      Stokeslet<A>{}.template add<false>(s, target, source, sum);
    }
  }
};

/// A target ends with the density to subtract.
template <Arithmetic A>
struct SmoothStresslet {
  using Math = A;
  using Number = typename A::Number;
  static constexpr int source_width = 9, target_width = 9, outputs = 3;
  static constexpr bool regularized = true;
  Mollifier<A> fifth;

  explicit SmoothStresslet(Smoothing smoothing) : fifth(smoothing, 5) {}

  template <bool Near, Operand<A> Source>
  POUFLOW_INLINE void add(const Separation<A>& s, const Number* target, const Source* source,
                          Number* sum) const {
    const auto density = Triple<A>::load(source + 3) - Triple<A>::load(target + 6);
    if constexpr (Near) {
      const Number root = Mollifier<A>::root(s, target);
      const Number squared = root * root;
      Stresslet<A>::add_with(s, density, source, root * fifth(s, target, squared), squared, sum);
    } else {
      Stresslet<A>::add_with(s, density, source, s.root, s.root * s.root, sum);
    }
  }
};

}  // namespace pouflow::detail
