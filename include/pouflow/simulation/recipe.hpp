#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/simulation/setup.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"

namespace pouflow::detail {
inline double knob(const char* n, double d) { const char* v = getenv(n); return v ? atof(v) : d; }

/// The parts of a scheme at one resolution. `benchmarks/sweep.cpp` measures the alternatives.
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
    const int degree = (int)std::lround(knob("L", .75) * m);
    AtlasOptions o{Partition::cosine_power(knob("QR",75) * pi / 180, knob("QK",4)),Partition::cosine_power(knob("BR",62) * pi / 180, knob("BK",2)), Interpolation::lagrange(knob("W",12))};
    return {m, o, (int)knob("O",12), {knob("U",2), Smoothing::ninth_order, knob("D",1.5)}, degree, degree + (int)knob("PAD",2)};
  }

  Index state_rows() const {
    return degree > 0 ? Index{degree + 1} * (degree + 1) : node_count(resolution);
  }
};

}  // namespace pouflow::detail
