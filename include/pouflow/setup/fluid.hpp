#pragma once

#include <cmath>
#include <optional>

#include "pouflow/domain/choice.hpp"
#include "pouflow/stokes/flows.hpp"
#include "pouflow/time/modulation.hpp"

namespace pouflow {

/// The suspending fluid: its ambient flow, its viscosity and its boundaries.
struct Fluid {
  /// The ambient flow: the velocity that the fluid would have without capsules.
  Flow flow = Still{};
  /// The dynamic viscosity outside the capsules.
  double viscosity = 1;
  /// The time from which the ambient flow is off.
  double flow_stop_time = INFINITY;
  /// The acceleration of gravity. It acts through `Capsule::density_difference`.
  Vector3 gravity = Vector3::Zero();
  /// The y of a no-slip plane below the fluid. The flow must vanish on it.
  std::optional<double> wall = {};
  /// A function of time that multiplies the ambient flow.
  Modulation modulation = {};
  /// A `Tube`, `Slit`, `Channel`, `Vessel` or `Periodic` box, in place of the `wall`.
  Confinement domain = {};
};

namespace detail {

inline bool has_domain(const Fluid& fluid) { return Internals::of(fluid.domain).build != nullptr; }

/// Whether the fluid lies between walls.
inline bool is_confined(const Fluid& fluid) {
  return has_domain(fluid) && !Internals::of(fluid.domain).box;
}

/// The volume of one cell of a periodic box; infinite for any other domain.
inline double box_volume(const Fluid& fluid) {
  const std::optional<Vector3>& box = Internals::of(fluid.domain).box;
  return box ? box->x() * box->y() * box->z() : INFINITY;
}

/// The parameters of a `PressureDriven` flow; empty for any other flow.
inline const std::optional<PressureDriven>& pressure_driven(const Fluid& fluid) {
  return Internals::of(fluid.flow).driven;
}

inline void validate(const Fluid& fluid) {
  require_positive(fluid.viscosity, "viscosity");
  require(fluid.flow_stop_time >= 0, "the flow's stop_time must not be negative, but is ",
          fluid.flow_stop_time);
  require_finite(fluid.gravity, "gravity");
  if (fluid.wall) require_finite(*fluid.wall, "the wall's y");
  require(!(has_domain(fluid) && fluid.wall), "a domain does not combine with a plane wall");
  require(is_confined(fluid) || !pressure_driven(fluid),
          "a flow of the type pressure_driven needs a domain: a tube, slit, channel or vessel");
}

}  // namespace detail
}  // namespace pouflow
