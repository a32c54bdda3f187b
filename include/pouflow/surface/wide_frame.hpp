#pragma once

#include <array>
#include <cmath>
#include <concepts>

#include "pouflow/support/wide.hpp"

namespace pouflow::detail {

/// A symmetric 2 by 2 matrix in a frame's basis.
struct WideForm {
  Wide first, mixed, second;

  POUFLOW_INLINE static WideForm at(const Wide* values) {
    return {values[0], values[1], values[2]};
  }
  /// The trace of the product.
  POUFLOW_INLINE Wide contracted(const WideForm& b) const {
    return first * b.first + 2 * mixed * b.mixed + second * b.second;
  }
};

/// The `Frame`s of consecutive nodes. It has the same bases on the sphere.
struct WideFrame {
  WideVector sphere_first, sphere_second;
  WideVector first, second, normal;
  Wide area, inverse_area;

  POUFLOW_INLINE WideFrame(const double* gradients, const double* directions, Index count,
                           Index node) {
    const std::array<Wide, 9> gradient = wide_rows<9>(gradients, count, node);
    const auto [x, y, z] = wide_rows<3>(directions, count, node);
    Wide sign;
    for (int k = 0; k < Wide::size; ++k) sign.lanes[k] = std::copysign(1.0, z.lanes[k]);
    const Wide a = -1 / (sign + z);
    const Wide b = x * y * a;
    sphere_first = {1 + sign * x * x * a, sign * b, -1 * sign * x};
    sphere_second = {b, sign + y * y * a, -1 * y};
    first = times(gradient, sphere_first);
    second = times(gradient, sphere_second);
    normal = cross(first, second);
    area = dot(normal, normal).root();
    inverse_area = 1 / area;
    normal = inverse_area * normal;
  }

  POUFLOW_INLINE WideForm metric() const {
    return {dot(first, first), dot(first, second), dot(second, second)};
  }

  POUFLOW_INLINE WideForm inverse_metric() const {
    const WideForm g = metric();
    const Wide factor = inverse_area * inverse_area;
    return {factor * g.second, -1 * factor * g.mixed, factor * g.first};
  }
};

}  // namespace pouflow::detail
