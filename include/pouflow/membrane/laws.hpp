#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <functional>
#include <optional>
#include <vector>

#include "pouflow/support/device_inline.hpp"
#include "pouflow/support/errors.hpp"

namespace pouflow {

/// The strain energy W per stress-free area, and its derivatives by the invariants I1 and I2.
struct StrainEnergy {
  /// W, dW/dI1 and dW/dI2.
  double value = 0, by_i1 = 0, by_i2 = 0;
};

/// A hyperelastic law: a function from the strain invariants (I1, I2) to a `StrainEnergy`. With
/// principal stretches a and b, I1 = a^2 + b^2 - 2 and I2 = a^2 b^2 - 1.
template <class L>
concept MembraneLaw = std::copy_constructible<L> && requires(const L& law, double invariant) {
  { law(invariant, invariant) } -> std::convertible_to<StrainEnergy>;
};

/// Skalak's strain-hardening law: W = (Gs / 4) (I1^2 + 2 I1 - 2 I2 + C I2^2).
struct Skalak {
  /// Gs, a force per length.
  double shear_modulus = 1;
  /// C, above -0.5. The area modulus is Gs (1 + 2 C), and infinity makes the membrane inextensible.
  double c = 1;

  /// The strain energy at the invariants I1 and I2.
  POUFLOW_SHARED StrainEnergy operator()(double i1, double i2) const {
    const double g = shear_modulus;
    const double dilation = std::isinf(c) ? 0 : c * i2;  // a constraint has no energy
    return {g / 4 * (i1 * i1 + 2 * i1 - 2 * i2 + dilation * i2), g * (i1 + 1) / 2,
            g * (dilation - 1) / 2};
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const {
    detail::require_positive(shear_modulus, "shear_modulus");
    detail::require(c > -0.5, "skalak_c must be above -0.5 (a positive area modulus), but is ", c);
  }
};

/// The Mooney-Rivlin law for a thin incompressible sheet. With J^2 = I2 + 1,
/// W = (Gs / 2) (psi (I1 - 1 + 1 / J^2) + (1 - psi) ((I1 + 2) / J^2 + I2 - 2)).
struct MooneyRivlin {
  /// Gs, a force per length.
  double shear_modulus = 1;
  /// The weight of the neo-Hookean term, from 0 to 1.
  double psi = 1;

  /// The strain energy at the invariants I1 and I2.
  POUFLOW_SHARED StrainEnergy operator()(double i1, double i2) const {
    const double g = shear_modulus / 2;
    const double thin = 1 / (i2 + 1);
    return {g * (psi * (i1 - 1 + thin) + (1 - psi) * ((i1 + 2) * thin + i2 - 2)),
            g * (psi + (1 - psi) * thin),
            g * (-psi * thin * thin + (1 - psi) * (1 - (i1 + 2) * thin * thin))};
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const {
    detail::require_positive(shear_modulus, "shear_modulus");
    detail::require_between(psi, 0, 1, "mooney_rivlin_psi");
  }
};

/// The strain-softening neo-Hookean law: W = (Gs / 2) (I1 - 1 + 1 / (I2 + 1)).
struct NeoHookean {
  /// Gs, a force per length.
  double shear_modulus = 1;

  /// The strain energy at the invariants I1 and I2.
  StrainEnergy operator()(double i1, double i2) const {
    return MooneyRivlin{shear_modulus, 1}(i1, i2);
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const { detail::require_positive(shear_modulus, "shear_modulus"); }
};

/// Hooke's law in the Green-Lagrange strain: W = (Gs / 4) (I1^2 / (1 - nu) + 2 I1 - 2 I2).
struct Hooke {
  /// Gs, a force per length.
  double shear_modulus = 1;
  /// The surface Poisson ratio nu, above -1 and below 1.
  double poisson_ratio = 0.5;

  /// The strain energy at the invariants I1 and I2.
  POUFLOW_SHARED StrainEnergy operator()(double i1, double i2) const {
    const double g = shear_modulus;
    const double stiffening = 1 / (1 - poisson_ratio);
    return {g / 4 * (stiffening * i1 * i1 + 2 * i1 - 2 * i2), g * (stiffening * i1 + 1) / 2,
            -g / 2};
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const {
    detail::require_positive(shear_modulus, "shear_modulus");
    detail::require(std::abs(poisson_ratio) < 1,
                    "poisson_ratio must be above -1 and below 1, but is ", poisson_ratio);
  }
};

/// A membrane without elasticity. With a surface tension, the capsule is a drop.
struct NoElasticity {
  /// The strain energy, which is zero.
  StrainEnergy operator()(double /*i1*/, double /*i2*/) const { return {}; }
};

/// A lipid bilayer: inextensible, and without shear elasticity. It needs a bending modulus.
struct Vesicle {
  /// The strain energy, which is zero.
  StrainEnergy operator()(double /*i1*/, double /*i2*/) const { return {}; }
};

namespace detail {

/// A law that takes all points of a membrane in one call, as a Python function must for speed.
struct BatchLaw {
  /// Pairs (I1, I2).
  using Invariants = std::vector<std::array<double, 2>>;
  std::function<std::vector<StrainEnergy>(const Invariants&)> energies = {};

  StrainEnergy operator()(double i1, double i2) const { return energies({{i1, i2}})[0]; }
};

/// A built-in law, as a value that a device can take.
struct LawFormula {
  enum Kind { none, skalak, mooney_rivlin, hooke };

  Kind kind = none;
  /// The law's two members.
  double modulus = 0, parameter = 0;

  static LawFormula of(const Skalak& law) { return {skalak, law.shear_modulus, law.c}; }
  static LawFormula of(const NeoHookean& law) { return {mooney_rivlin, law.shear_modulus, 1}; }
  static LawFormula of(const MooneyRivlin& law) {
    return {mooney_rivlin, law.shear_modulus, law.psi};
  }
  static LawFormula of(const Hooke& law) { return {hooke, law.shear_modulus, law.poisson_ratio}; }
  static LawFormula of(const NoElasticity& /*law*/) { return {}; }
  static LawFormula of(const Vesicle& /*law*/) { return {}; }
  static LawFormula of(const LawFormula& law) { return law; }

  POUFLOW_INLINE StrainEnergy operator()(double i1, double i2) const {
    if (kind == skalak) return Skalak{modulus, parameter}(i1, i2);
    if (kind == mooney_rivlin) return MooneyRivlin{modulus, parameter}(i1, i2);
    return kind == hooke ? Hooke{modulus, parameter}(i1, i2) : StrainEnergy{};
  }
};

/// The properties of a law other than its energy.
struct LawInternals {
  /// K in the part (K / 8) I2^2 of the energy that is too stiff to be an explicit force, or zero.
  double modulus = 0;
  /// The law without that part.
  LawFormula rest = {};
  /// Empty unless the law is a `BatchLaw`.
  BatchLaw batch = {};
  /// Empty for a user's law.
  std::optional<LawFormula> formula = {};
};

/// Above this C an area constraint is faster, and aliasing can make the explicit force unstable.
inline constexpr double largest_explicit_c = 20;

}  // namespace detail

/// Holds any `MembraneLaw`. The constructor throws an `InputError` if the law is invalid.
class Law {
 public:
  template <class L>
  requires(!std::same_as<L, Law> && MembraneLaw<L>) Law(L law) : energy_(detail::validated(law)) {
    if constexpr (std::same_as<L, Skalak>) {
      if (law.c > detail::largest_explicit_c)
        internals_ = {2 * law.shear_modulus * (law.c - 1),
                      detail::LawFormula::of(Skalak{law.shear_modulus, 1})};
    }
    if constexpr (std::same_as<L, Vesicle>) internals_ = {INFINITY};
    if constexpr (std::same_as<L, detail::BatchLaw>) internals_.batch = law;
    // A class that derives from a built-in law may have another formula.
    if constexpr (detail::OneOf<L, Skalak, NeoHookean, MooneyRivlin, Hooke, NoElasticity, Vesicle,
                                detail::LawFormula>)
      internals_.formula = detail::LawFormula::of(law);
    const StrainEnergy rest = energy_(0, 0);
    detail::require(std::isfinite(rest.value + rest.by_i1 + rest.by_i2),
                    "the membrane law gives NaN or infinity at zero strain");
    detail::require_not_negative(shear_modulus(), "the law's shear modulus");
  }

  /// The strain energy at the invariants I1 and I2.
  StrainEnergy operator()(double i1, double i2) const { return energy_(i1, i2); }

  /// The shear modulus Gs at small strain, 2 dW/dI1.
  double shear_modulus() const { return 2 * energy_(0, 0).by_i1; }

  /// The tension per relative change of area at small strain: Gs (1 + 2 C) for Skalak's law.
  double area_modulus() const {
    if (std::isinf(internals_.modulus)) return INFINITY;
    constexpr double strain = 1e-6;
    const auto tension = [&](double area) {
      const StrainEnergy w = energy_(2 * area - 2, area * area - 1);
      return 2 * (w.by_i1 + area * w.by_i2);
    };
    return (tension(1 + strain) - tension(1 - strain)) / (2 * strain);
  }

 private:
  friend detail::Internals;
  std::function<StrainEnergy(double, double)> energy_;
  detail::LawInternals internals_;
};

namespace detail {

inline bool is_inextensible(const Law& law) { return std::isinf(Internals::of(law).modulus); }

/// Whether the energy depends on where each point of the membrane came from. Only a constant
/// tension does not. A law with no stiffness at small strain is tried at larger ones.
inline bool has_material_points(const Law& law) {
  if (law.shear_modulus() > 0) return true;
  const double tension = 2 * law(0, 0).by_i2;
  for (const double a : {1.1, 0.9, 1.5, 0.6, 3.0, 0.3, 10.0}) {
    for (const double b : {a, 1 / a, 1.0}) {
      const StrainEnergy w = law(a * a + b * b - 2, a * a * b * b - 1);
      if (w.by_i1 != 0 || !(std::abs(2 * a * b * w.by_i2 - tension) <= 1e-9 * std::abs(tension)))
        return true;
    }
  }
  return false;
}

/// The modulus that sets how fast the membrane relaxes.
inline double typical_modulus(const Law& law) {
  const double shear = law.shear_modulus();
  return shear > 0 ? shear : std::max(law.area_modulus(), 2 * law(0, 0).by_i2);
}

}  // namespace detail

}  // namespace pouflow
