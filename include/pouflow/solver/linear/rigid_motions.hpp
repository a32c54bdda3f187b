#pragma once

#include <utility>
#include <vector>

#include "pouflow/discretization/surface_state.hpp"

namespace pouflow::detail {

/// The three translations and three rotations of a surface, as orthonormal states.
class RigidMotions {
 public:
  explicit RigidMotions(const SurfaceState& surface) {
    const Vectors arms = surface.discretization->without_mean(surface.state);
    for (int k = 0; k < 6; ++k) {
      const Vector3 axis = axis_vector(k % 3);
      Vectors mode = zeros(arms.rows());
      if (k < 3) {
        mode = surface.discretization->shifted(std::move(mode), axis);
      } else {
        for (Index i = 0; i < arms.rows(); ++i) set_row(mode, i, cross(axis, at(arms, i)));
      }
      for (const Vectors& other : modes_) add_scaled(mode, -inner(other, mode), other);
      modes_.push_back(scaled(1 / frobenius_norm(mode), mode));
    }
  }

  /// The rigid motion closest to a velocity.
  Vectors part_of(const Vectors& velocity) const {
    Vectors result = zeros(velocity.rows());
    for (const Vectors& mode : modes_) add_scaled(result, inner(mode, velocity), mode);
    return result;
  }

 private:
  std::vector<Vectors> modes_;
};

}  // namespace pouflow::detail
