#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/simulation/setup.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"

namespace pouflow::detail {

/// The parts of a scheme at one resolution. Checkpoints depend on `degree`.
struct Recipe {
  int resolution;
  AtlasOptions atlas;
  int order;
  LayerOptions layers;
  /// Of the harmonics that hold the shape; zero if the nodes do.
  int degree;
  /// Of the Gauss grid of targets.
  int latitudes;

  static Recipe of(Scheme scheme, int m) {
    if (scheme == Scheme::paper) return {m, AtlasOptions::paper(), 6, LayerOptions::paper(), 0, 0};
    const int degree = std::min((9 * m + 5) / 10, (3 * m + 22) / 4);
    const double upsampling = std::clamp(2.5 - m / 32.0, 1.8, 2.0);
    // The error of the quadrature falls only slowly at a fixed width, so fine grids take more.
    const double width = std::clamp(1.2 + m / 80.0, 1.5, 2.0);
    return {m, {}, 24, {upsampling, Smoothing::ninth_order, width}, degree, degree + 2};
  }

  Index state_rows() const {
    return degree > 0 ? Index{degree + 1} * (degree + 1) : node_count(resolution);
  }
};

}  // namespace pouflow::detail
