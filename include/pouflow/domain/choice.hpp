#pragma once

#include <memory>
#include <optional>
#include <variant>

#include "pouflow/domain/ducts/channel.hpp"
#include "pouflow/domain/ducts/slit.hpp"
#include "pouflow/domain/ducts/vessel.hpp"
#include "pouflow/domain/free_space.hpp"
#include "pouflow/domain/periodic/periodic_box.hpp"
#include "pouflow/domain/plane_wall.hpp"

namespace pouflow::detail {

/// The one place that turns a user's settings into a domain.
inline std::unique_ptr<const Domain> make_domain(const Confinement& confinement,
                                                 std::optional<double> wall,
                                                 const WallAccuracy& accuracy = {},
                                                 double ewald_tolerance = 1e-5) {
  if (const auto* box = std::get_if<Periodic>(&confinement))
    return std::make_unique<PeriodicBox>(validated(*box), ewald_tolerance);
  if (const auto* tube = std::get_if<Tube>(&confinement))
    return std::make_unique<VesselWalls>(
        Profile(Vessel{{{0, validated(*tube).radius}}, tube->period}), accuracy);
  if (const auto* vessel = std::get_if<Vessel>(&confinement))
    return std::make_unique<VesselWalls>(Profile(*vessel), accuracy);
  if (const auto* slit = std::get_if<Slit>(&confinement))
    return std::make_unique<SlitWalls>(validated(*slit), accuracy);
  if (const auto* channel = std::get_if<Channel>(&confinement))
    return std::make_unique<ChannelWalls>(validated(*channel), accuracy);
  if (wall) return std::make_unique<PlaneWall>(*wall);
  return std::make_unique<FreeSpace>();
}

}  // namespace pouflow::detail
