#pragma once

#include <memory>
#include <utility>

#include "pouflow/atlas/refinement.hpp"
#include "pouflow/stokes/backends/fmm.hpp"
#include "pouflow/surface/surface.hpp"

namespace pouflow {

struct LayerOptions {
  /// How much finer than the nodes the sources are, from 1 to 8.
  double upsampling = 2;
  Smoothing smoothing = Smoothing::ninth_order;
  /// delta over the local spacing of the sources; zero takes the paper's one delta a chart.
  double width = 1.5;
  Precision precision = Precision::full;

  static LayerOptions paper() { return {4, Smoothing::fifth_order, 0}; }
};

namespace detail {

inline Scalars largest_stretches(const Samples& samples) {
  Scalars result(samples.size());
  parallel_for(samples.size(), [&](Index i) { result[i] = samples.frame(i).stretches()[1]; });
  return result;
}

/// Each target's delta. The paper's rule needs the targets to be the nodes.
inline Scalars regularization_widths(const LayerOptions& options, const Refinement& sources,
                                     const Geometry& nodes, const Scalars& stretches) {
  return options.width > 0 ? options.width * sources.spacing() * stretches
                           : sources.largest_chart_spacing(nodes.positions);
}

}  // namespace detail

/// Stokes layer potentials on a surface, at its own nodes.
template <SumBackend Backend = Automatic>
class RegularizedStokeslet {
 public:
  template <ChartFamily Charts>
  explicit RegularizedStokeslet(const Atlas<Charts>& atlas, const LayerOptions& options = {},
                                Backend backend = {})
      : options_(options), backend_(std::move(backend)), nodes_(atlas.size()) {
    detail::require_between(options.upsampling, 1, 8, "upsampling");
    detail::require_not_negative(options.width, "width");
    sources_ =
        std::make_shared<detail::Refinement>(detail::Internals::of(atlas), options.upsampling);
  }

  /// The velocity that a force per area on the fluid makes.
  Vectors single_layer(const Surface& surface, const Vectors& force, double viscosity = 1) const {
    detail::require_positive(viscosity, "viscosity");
    const detail::Geometry& nodes = checked(surface, force);
    return sum(nodes, sources_->weighted(nodes.areas().asDiagonal() * force), nullptr, nullptr) /
           viscosity;
  }

  /// The principal value; a constant c gives -c / 2.
  Vectors double_layer(const Surface& surface, const Vectors& density) const {
    const detail::Geometry& nodes = checked(surface, density);
    const Vectors normals = sources_->weighted(nodes.area_normals());
    return sum(nodes, sources_->values(density), &normals, &density) - density / 2;
  }

 private:
  const detail::Geometry& checked(const Surface& surface, const Vectors& density) const {
    detail::require_rows(surface.positions(), nodes_, "the surface");
    detail::require_rows(density, nodes_, "the density");
    detail::require(density.allFinite(), "the density has values that are NaN or infinite");
    return detail::Internals::of(surface);
  }

  Vectors sum(const detail::Geometry& nodes, const Vectors& strengths, const Vectors* normals,
              const Vectors* subtracted) const {
    const Scalars widths = detail::regularization_widths(
        options_, *sources_, nodes, detail::largest_stretches(nodes.samples()));
    return backend_({.sources = {sources_->values(nodes.positions), strengths, normals},
                     .targets = nodes.positions,
                     .widths = &widths,
                     .subtracted = subtracted,
                     .smoothing = options_.smoothing,
                     .precision = options_.precision}) /
           (8 * detail::pi);
  }

  LayerOptions options_;
  Backend backend_;
  Index nodes_;
  std::shared_ptr<const detail::Refinement> sources_;
};

}  // namespace pouflow
