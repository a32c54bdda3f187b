#pragma once

#include <cmath>

#include "pouflow/domain/periodic/periodic_flow.hpp"
#include "pouflow/setup/fluid.hpp"

namespace pouflow::detail {

/// The pressure drop over one period of an empty duct, for unit mean speed and unit viscosity.
inline double unit_pressure_drop(const Domain& duct) {
  return pressure_drop_of(duct, [&](const Vectors& x) { return duct.pressure_driven_flow(x); });
}

/// How fast the ambient flow drives a periodic domain, without its modulation and its stop_time.
/// A relative viscosity is a ratio to one of these rates.
struct AmbientRates {
  /// The shear rate across a box or a slit.
  double shear_rate = 0;
  /// The mean speed of the pressure-driven part of a duct's flow.
  double mean_speed = 0;

  /// `unit_drop` is the `unit_pressure_drop` of a duct. A box has none.
  static AmbientRates of(const Fluid& fluid, const Domain& domain, double unit_drop, double time) {
    if (const auto& driven = pressure_driven(fluid)) return {0, driven->mean_speed};
    const FlowField flow = [&](const Vectors& points) { return fluid.flow(points, time); };
    const double half = domain.confines() ? domain.nearest_wall(uniform_vector(0))->distance
                                          : domain.unit_cell().periods.y() / 2;
    const Vectors across = flow(as_rows({{0, -half, 0}, uniform_vector(0), {0, half, 0}}));
    const auto unless_rounding = [&](double speed) {
      return std::abs(speed) > 1e-6 * frobenius_norm(across) ? speed : 0;
    };
    return {unless_rounding(across(2, 0) - across(0, 0)) / (2 * half),
            domain.confines() ? unless_rounding(pressure_drop_of(domain, flow) / unit_drop) : 0};
  }

  /// Whether a modulation's factor is zero. A sine passes through zero only up to rounding.
  static bool is_at_rest(double factor) { return std::abs(factor) <= 1e-12; }
};

}  // namespace pouflow::detail
