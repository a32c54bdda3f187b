#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <string>

#include "pouflow/surface/mesh/cube_mesh.hpp"
#include "pouflow/surface/mesh/parametric_fit.hpp"
#include "pouflow/surface/mesh/self_intersection.hpp"

// How well a simulation at a given resolution represents a fitted mesh.
namespace pouflow::detail::meshing {

/// The highest degree of harmonics that the default scheme keeps at a resolution.
inline int held_degree(int resolution) {
  return std::min((9 * resolution + 5) / 10, (3 * resolution + 22) / 4);
}

inline bool crosses_itself(const SeriesSurface& surface) {
  const CubeMesh cube(std::max(16, surface.degree()));
  const Vectors points = surface.positions(cube.directions);
  TriangleMesh mesh{{}, cube.triangles};
  for (Index i = 0; i < points.rows(); ++i) mesh.vertices.push_back(at(points, i));
  return SelfIntersection::of(mesh).has_value();
}

/// The limits of a good fit: distances in radii, and a fraction of the bending energy.
inline constexpr double largest_error_bound = 0.02, rms_error_bound = 0.005, curvature_bound = 0.02;

inline double energy_difference(const SeriesSurface& surface, const SeriesSurface& reference) {
  return std::abs(surface.bending_energy() / reference.bending_energy() - 1);
}

struct FitQuality {
  double largest_error = 0, rms_error = 0, curvature_error = 0;
  bool crosses = false;

  bool is_good() const {
    return largest_error <= largest_error_bound && rms_error <= rms_error_bound &&
           curvature_error <= curvature_bound && !crosses;
  }
};

/// Judges a fit truncated at a degree. Ripples too low to show as distance still change the
/// curvature, so the bending energies of the truncated fit and of a `rival` fit of another degree
/// must both agree with that of the whole fit. Without a rival, curvature is not judged.
inline FitQuality quality_of(ParametricFit fit, int degree, const SeriesSurface* rival) {
  FitQuality quality;
  const SeriesSurface held = fit.surface.with_degree(std::min(degree, fit.surface.degree()));
  if (held.degree() < fit.surface.degree()) fit.points.move_to_closest_points(held, 2);
  const Vectors residuals = fit.points.residuals(held);
  quality.largest_error = largest_of(row_norms(residuals));
  quality.rms_error = fit.points.rms(residuals);
  quality.crosses = crosses_itself(held);
  if (rival != nullptr) {
    quality.curvature_error =
        std::max(energy_difference(held, fit.surface), energy_difference(*rival, fit.surface));
  }
  return quality;
}

/// The warning for a poor fit. It names a resolution that would suffice, if there is one.
inline std::string poor_fit_warning(const ParametricFit& fit, int resolution,
                                    const FitQuality& quality, const SeriesSurface* rival) {
  std::string warning = text(std::setprecision(2), "the fit to the mesh is poor at resolution ",
                             resolution, ": it misses by up to ", quality.largest_error, " radii");
  if (quality.curvature_error > curvature_bound)
    warning += text(", its bending energy is uncertain by ",
                    std::round(100 * quality.curvature_error), " %");
  if (quality.crosses) warning += ", and it crosses itself";
  const int degree = fit.surface.degree();
  if (held_degree(resolution) >= degree || !quality_of(fit, degree, rival).is_good())
    return warning +
           ". The mesh is too sharp, rough or coarse for a smooth surface: smooth or refine it";
  int enough = resolution / 4 * 4 + 4;
  while (!quality_of(fit, held_degree(enough), rival).is_good()) enough += 4;
  return text(warning, ". Resolution ", enough, " holds it well");
}

}  // namespace pouflow::detail::meshing
