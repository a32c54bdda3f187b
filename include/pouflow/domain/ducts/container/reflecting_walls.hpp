#pragma once

#include <memory>

#include "pouflow/domain/ducts/container/device_reflection.hpp"
#include "pouflow/domain/ducts/container/windowed_reflection.hpp"

namespace pouflow::detail {

/// The base of the domains whose reflection is that of their containers.
class ReflectingWalls : public WindowedWalls {
 public:
  using WindowedWalls::WindowedWalls;

  std::unique_ptr<const Reflection> reflection(const Reflection::Request& request) const final {
    return std::make_unique<WindowedReflection>(*this, request);
  }

  std::unique_ptr<const DeviceReflection> device_reflection(
      const DeviceReflection::Request& request) const final {
    return std::make_unique<DeviceWindowedReflection>(*this, request);
  }
};

}  // namespace pouflow::detail
