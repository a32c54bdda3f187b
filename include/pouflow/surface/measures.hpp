#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/support/rows.hpp"
#include "pouflow/surface/frame.hpp"

namespace pouflow {

/// The size, position and deformation of a closed surface.
struct Measures {
  /// The area A of the surface.
  double area = 0;
  /// The enclosed volume V.
  double volume = 0;
  /// The centroid c of the enclosed volume.
  Vector3 centroid = Vector3::Zero();
  /// The second moments: the integral of (x - c)(x - c)^T over the volume.
  Matrix3 moments = Matrix3::Zero();
  /// 6 sqrt(pi) V / A^(3/2), which is 1 for a sphere and less for any other shape.
  double reduced_volume = 0;
  /// (L - S) / (L + S), where L^2 and S^2 are the eigenvalues of the xy block of `moments`.
  double taylor_deformation = 0;
  /// The angle from the x axis to the long axis in the xy plane, in radians from -pi/2 to pi/2.
  double inclination = 0;
  /// The largest principal stretch of the map from the unit sphere to the surface.
  double largest_gradient = 0;
};

namespace detail {

inline double equivalent_radius(double volume) { return std::cbrt(3 * volume / (4 * pi)); }

inline Measures measure(const Samples& samples) {
  // Integrate about the mean point, so that the error does not depend on the surface's position.
  const Vector3 origin = weighted_sum(samples.weights, samples.positions) / sum_of(samples.weights);
  Measures result;
  Vector3 first_moment = Vector3::Zero();
  for (Index i = 0; i < samples.size(); ++i) {
    const Frame frame = samples.frame(i);
    const Vector3 x = at(samples.positions, i) - origin;
    const double area = frame.area * samples.weights[i];
    const double cone = x.dot(frame.normal) * area;
    result.area += area;
    result.volume += cone / 3;
    first_moment += cone / 4 * x;
    result.moments += outer(cone / 5 * x, x);
    result.largest_gradient = std::max(result.largest_gradient, frame.largest_stretch());
  }
  const Vector3 offset = first_moment / result.volume;
  result.centroid = origin + offset;
  result.moments -= outer(result.volume * offset, offset);
  result.reduced_volume = 6 * std::sqrt(pi) * result.volume / std::pow(result.area, 1.5);
  const Matrix3& m = result.moments;
  const double mean = (m(0, 0) + m(1, 1)) / 2;
  const double spread = std::hypot((m(0, 0) - m(1, 1)) / 2, m(0, 1));
  const double longest = std::sqrt(mean + spread);
  const double shortest = std::sqrt(mean - spread);
  result.taylor_deformation = (longest - shortest) / (longest + shortest);
  result.inclination = std::atan2(2 * m(0, 1), m(0, 0) - m(1, 1)) / 2;
  return result;
}

}  // namespace detail
}  // namespace pouflow
