#pragma once

#include <array>
#include <functional>

#include "pouflow/surface/frame.hpp"
#include "pouflow/surface/shapes.hpp"

namespace pouflow::testing {

/// The geometry of a shape at any direction, from its formula by short differences of order 8.
/// It uses no atlas.
class ExactSurface {
 public:
  using Function = std::function<Vector3(const Vector3&)>;

  explicit ExactSurface(Shape shape, double step = 0.01) : shape_(std::move(shape)), step_(step) {}

  detail::Frame frame(const Vector3& p) const { return {sphere_gradient(shape_, p), p}; }
  Vector3 normal(const Vector3& p) const { return frame(p).normal; }

  Matrix3 gradient(const Function& field, const Vector3& p) const {
    return sphere_gradient(field, p) * frame(p).chain_rule().transpose();
  }

  /// The mean and the Gaussian curvature, and zero.
  Vector3 curvatures(const Vector3& p) const {
    const Matrix3 b = gradient([&](const Vector3& q) { return normal(q); }, p);
    return {b.trace() / 2, (b.trace() * b.trace() - (b * b).trace()) / 2, 0};
  }

 private:
  Matrix3 sphere_gradient(const Function& field, const Vector3& p) const {
    constexpr std::array stencil{4.0 / 5, -1.0 / 5, 4.0 / 105, -1.0 / 280};
    const detail::TangentBasis basis(p);
    Matrix3 result = Matrix3::Zero();
    for (const Vector3& t : {basis.first, basis.second}) {
      for (int k = 0; k < 4; ++k) {
        const Vector3 along = std::cos((k + 1) * step_) * p;
        const Vector3 across = std::sin((k + 1) * step_) * t;
        result +=
            stencil[k] / step_ * (field(along + across) - field(along - across)) * t.transpose();
      }
    }
    return result;
  }

  Shape shape_;
  double step_;
};

}  // namespace pouflow::testing
