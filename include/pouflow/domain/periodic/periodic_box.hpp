#pragma once

#include <memory>

#include "pouflow/domain/confinement.hpp"
#include "pouflow/domain/free_space.hpp"
#include "pouflow/domain/periodic/ewald_reflection.hpp"

namespace pouflow::detail {

/// An unbounded fluid whose capsules repeat along all three axes.
class PeriodicBox final : public FreeSpace {
 public:
  /// `tolerance` is the Ewald sum's.
  PeriodicBox(const Periodic& box, double tolerance) : size_(box.size), tolerance_(tolerance) {}

  std::unique_ptr<const Reflection> reflection(const Reflection::Request& request) const override {
    return std::make_unique<EwaldReflection>(request, tolerance_);
  }

  std::unique_ptr<const DeviceReflection> device_reflection(
      const DeviceReflection::Request& request) const override {
    return std::make_unique<DeviceEwaldReflection>(request, tolerance_);
  }

  UnitCell unit_cell() const override { return {size_, size_.x() * size_.y() * size_.z()}; }

  Parameters parameters() const override {
    return bounded_parameters(3, {size_.x(), size_.y(), size_.z()});
  }

 private:
  Vector3 size_;
  double tolerance_;
};

}  // namespace pouflow::detail
