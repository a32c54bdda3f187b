#pragma once

#include "pouflow/setup/capsule.hpp"

// Ready-made capsules. docs/real-cells.md gives the source of each number.
namespace pouflow {
namespace detail {

/// The properties of a healthy human red cell, in SI units.
struct HealthyRedCell {
  static constexpr double radius = 3.91e-6;
  static constexpr double shear_modulus = 2.7e-6;
  static constexpr double skalak_c = 1e5;
  static constexpr double bending_modulus = 2e-19;
  static constexpr double membrane_shear_viscosity = 3.5e-7;
  static constexpr double cytoplasm_viscosity = 6e-3;
};

}  // namespace detail

/// A healthy human red cell in SI units, for a fluid of this viscosity in Pa s (plasma has 1.2e-3).
inline Capsule healthy_red_cell(double viscosity, const Vector3& axis = Vector3::UnitZ()) {
  using Cell = detail::HealthyRedCell;
  detail::require_positive(viscosity, "viscosity");
  return {.shape = RedCell{Cell::radius, axis},
          .law = Skalak{Cell::shear_modulus, Cell::skalak_c},
          .bending_modulus = Cell::bending_modulus,
          .viscosity_ratio = Cell::cytoplasm_viscosity / viscosity,
          .membrane_shear_viscosity = Cell::membrane_shear_viscosity};
}

}  // namespace pouflow
