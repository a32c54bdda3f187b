#pragma once

#include "pouflow/membrane/membrane_model.hpp"

namespace pouflow::detail {

/// The surface of a rigid particle. Whatever membrane it has exerts no net force or torque.
class RigidSurface final : public MembraneModel {
 public:
  ElasticForce force(Arena& /*arena*/) const override { return {}; }

  MembraneState state(const Geometry& geometry, const Scalars& /*tension*/) const override {
    return {zeros<2>(geometry.size()), zeros<1>(geometry.size())};
  }

  bool has_material_points() const override { return true; }
  double relaxation_modulus(double /*radius*/) const override { return 0; }
  bool can_wrinkle(const Geometry& /*geometry*/, const Scalars& /*tension*/) const override {
    return false;
  }
};

}  // namespace pouflow::detail
