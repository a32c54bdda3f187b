#pragma once

#include <array>

#include "../support/clouds.hpp"
#include "devices.hpp"
#include "pouflow/stokes/backends/cpu.hpp"

// The errors of a device's fast multipole method against the CPU's direct sum.
namespace pouflow::testing {

struct FmmCase {
  const char* name;
  double tolerance;
  Precision precision;
  bool stresslets, images;
};

inline constexpr std::array<FmmCase, 6> fmm_cases{{
    {"FMM, Stokeslet", 1e-4, Precision::full, false, false},
    {"FMM, stresslet", 1e-3, Precision::full, true, false},
    {"FMM, Stokeslet's image", 1e-3, Precision::full, false, true},
    {"FMM, stresslet's image", 1e-2, Precision::full, true, true},
    {"FMM, Stokeslet, single", 1e-3, Precision::single, false, false},
    {"FMM, stresslet, single", 1e-2, Precision::single, true, false},
}};

/// The root-mean-square error at some of the targets, relative to the root-mean-square flow.
inline double sampled_error(const Vectors& values, const PairSum& sum) {
  const Index stride = 1 + sum.targets.rows() / 500;
  const Vectors targets = every(stride, sum.targets);
  Scalars heights(targets.rows());
  for (Index i = 0; sum.heights != nullptr && i < heights.size(); ++i)
    heights[i] = (*sum.heights)[i * stride];
  const Vectors exact = Cpu{}({.sources = sum.sources,
                               .targets = targets,
                               .heights = sum.heights != nullptr ? &heights : nullptr});
  return values.allFinite() ? (every(stride, values) - exact).norm() / exact.norm() : INFINITY;
}

/// On a row of spheres, each half the size of the last, which rest on a wall. So the octree is deep
/// and uneven, and has all four kinds of interaction. The strengths are smooth, as a layer's are.
inline double fmm_error(const detail::DeviceBackend& device, const FmmCase& c, Index count) {
  constexpr Index spheres = 4;
  const Vectors outward = directions(count / spheres).replicate(spheres, 1);
  Vectors points = outward, strengths = outward, normals = outward;
  for (Index i = 0; i < points.rows(); ++i) {
    const double radius = std::ldexp(3e-6, -static_cast<int>(i / (count / spheres)));
    points.row(i) = radius * (outward.row(i) + Eigen::RowVector3d(4, 1.1, 1));
    strengths.row(i) << 1 + outward(i, 1), outward(i, 0) * outward(i, 2), outward(i, 2) - 0.5;
    (c.stresslets ? normals : strengths).row(i) *= radius * radius;
  }
  const Scalars heights = points.col(1);
  const Vectors targets = points * Vector3(1, c.images ? -1 : 1, 1).asDiagonal();
  const PairSum sum{.sources = {points, strengths, c.stresslets ? &normals : nullptr},
                    .targets = targets,
                    .heights = c.images ? &heights : nullptr,
                    .plain_precision = c.precision};
  return sampled_error(detail::device_fast_sum(device.executor(), sum, c.tolerance), sum);
}

}  // namespace pouflow::testing
