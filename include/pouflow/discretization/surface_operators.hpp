#pragma once

#include <algorithm>
#include <memory>

#include "pouflow/stokes/quadrature/layer_quadrature.hpp"

namespace pouflow::detail {

/// The derivatives and the layer quadrature of one atlas, with their template arguments erased.
struct SurfaceOperators {
  std::shared_ptr<const Differences> differences;
  std::shared_ptr<const LayerQuadrature> quadrature;

  const ChartGrids& grids() const { return differences->grids(); }

  /// The same charts, order and options on finer or coarser grids.
  SurfaceOperators at_resolution(int resolution) const {
    if (resolution == grids().resolution()) return *this;
    const auto scaled = std::make_shared<const ChartGrids>(grids(), resolution);
    return {std::make_shared<Differences>(scaled, differences->order(), differences->coupling()),
            std::make_shared<LayerQuadrature>(scaled, quadrature->options())};
  }

  /// The same operators, with a quadrature for series of spherical harmonics up to `degree`.
  SurfaceOperators for_series(int degree) const {
    return {differences, std::make_shared<LayerQuadrature>(differences->shared_grids(),
                                                           quadrature->options(), degree)};
  }

  /// The order at which the spatial error falls.
  int formal_order() const {
    const int smoothing = quadrature->options().smoothing == Smoothing::fifth_order ? 5 : 9;
    return std::min({differences->order(), grids().options().interpolation.points(), smoothing});
  }
};

}  // namespace pouflow::detail
