#pragma once

#include <algorithm>
#include <array>
#include <concepts>

#include "pouflow/stokes/kernels/arithmetic.hpp"
#include "pouflow/stokes/kernels/smoothing.hpp"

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

/// One smoothing factor in a near pair. After its position a target holds `lengths(delta)`.
template <Arithmetic A>
class Mollifier {
 public:
  using Number = typename A::Number;
  using Real = typename A::Real;
  using Fit = SmoothingFit<Real>;

  Mollifier(Smoothing smoothing, int power) {
    const auto polynomial = Fit::polynomial(smoothing, power);
    std::copy(polynomial.begin(), polynomial.end(), coefficients_);
  }

  /// The square of the smoothing radius, and SmoothingFit's `shift` and `slope` for this width.
  POUFLOW_INLINE static std::array<double, 3> lengths(double width) {
    const double squared = width * width;
    return {Fit::cutoff * Fit::cutoff * squared, Fit::shift * squared,
            Fit::slope / (A::gain * A::gain) * squared};
  }

  POUFLOW_INLINE static Number root(const Separation<A>& s, const Number* target) {
    const Number x = A::if_below(s.squared, target[3], s.squared + target[4], s.squared);
    return A::scaled_rsqrt(x, A::rough_rsqrt(x));
  }

  POUFLOW_INLINE Number operator()(const Separation<A>& s, const Number* target,
                                   const Number& root_squared) const {
    const Number z = A::fma(root_squared, target[5], Number(Real(Fit::offset)));
    const Number z2 = z * z;
    // Two chains hide the latency of one.
    Number even(coefficients_[Fit::terms - 2]);
    Number odd(coefficients_[Fit::terms - 1]);
    POUFLOW_UNROLL
    for (int j = Fit::terms - 4; j >= 0; j -= 2) {
      even = A::fma(even, z2, Number(coefficients_[j]));
      odd = A::fma(odd, z2, Number(coefficients_[j + 1]));
    }
    return A::if_below(s.squared, target[3], A::fma(odd, z, even), Number(Real(1)));
  }

 private:
  Real coefficients_[Fit::terms]{};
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
