#pragma once

#include <cmath>
#include <random>

#include "pouflow/setup/placement.hpp"
#include "pouflow/stokes/pair_sum.hpp"
#include "worst.hpp"

// Seeded sets of points, for the tests and the benchmarks.
namespace pouflow::testing {

inline Vectors random_vectors(Index rows, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(-1, 1);
  return Vectors::NullaryExpr(rows, 3, [&] { return uniform(random); });
}

/// Spread evenly over the unit sphere, along a spiral.
inline Vectors directions(Index count) {
  Vectors result(count, 3);
  for (Index i = 0; i < count; ++i) {
    const double z = 1 - static_cast<double>(2 * i + 1) / static_cast<double>(count);
    const double angle = static_cast<double>(i) * detail::pi * (3 - std::sqrt(5));
    result.row(i) << std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle),
        z;
  }
  return result;
}

/// Unit spheres in a cube, at a volume fraction.
inline std::vector<Capsule> suspension(Index count, double fraction, const Capsule& capsule = {},
                                       double gap = 0.05) {
  const double side = std::cbrt(static_cast<double>(count) * 4 * detail::pi / 3 / fraction);
  return scatter(capsule, {count, Vector3::Zero(), Vector3::Constant(side), gap});
}

/// Points on the spheres of a suspension, with random strengths and outward normals.
inline detail::SourceSet points_on_spheres(Index spheres, Index each, double fraction) {
  const Vectors normals = directions(each).replicate(spheres, 1);
  Vectors points = normals;
  const std::vector<Capsule> capsules = suspension(spheres, fraction);
  for (Index i = 0; i < points.rows(); ++i) points.row(i) += capsules[i / each].center;
  return {points, random_vectors(points.rows(), 1), normals};
}

template <int Components>
double relative_error(const Field<Components>& value, const Field<Components>& exact) {
  if (!value.allFinite() || !exact.allFinite()) return INFINITY;
  return (value - exact).rowwise().norm().maxCoeff() / exact.rowwise().norm().maxCoeff();
}

inline Vectors every(Index stride, const Vectors& rows) {
  return rows(Eigen::seq(0, rows.rows() - 1, stride), Eigen::indexing::all);
}

}  // namespace pouflow::testing
