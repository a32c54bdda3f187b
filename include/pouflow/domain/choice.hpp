#pragma once

#include <memory>
#include <optional>

#include "pouflow/domain/free_space.hpp"
#include "pouflow/domain/plane_wall.hpp"

namespace pouflow::detail {

/// The one place that turns a user's settings into a domain.
inline std::unique_ptr<const Domain> make_domain(std::optional<double> wall) {
  if (wall) return std::make_unique<PlaneWall>(*wall);
  return std::make_unique<FreeSpace>();
}

}  // namespace pouflow::detail
