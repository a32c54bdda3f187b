#pragma once

#include <optional>

#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow::detail {

/// One term of a Green's function that has a closed form: the Stokeslet and the stresslet of free
/// space, or their image system (Lorentz, 1896; Blake, 1971) in a no-slip plane of constant y.
///
/// As a function of the source, it is singular at an *image* of the target, so a surface near that
/// image needs the near-singular quadrature. No image is closer to the fluid than its target is.
struct GreensTerm {
  /// The plane's y; empty in free space.
  std::optional<double> mirror = {};

  /// Whether this is the free-space kernel, whose images are the targets themselves. A surface's
  /// regularized quadrature already has this term's flow on that same surface.
  bool is_direct() const { return !mirror; }

  POUFLOW_INLINE static Vector3 mirrored(const Vector3& x, double wall) {
    return {x.x(), wall - (x.y() - wall), x.z()};
  }

  Vectors images(Vectors targets) const {
    for (Index i = 0; mirror && i < targets.rows(); ++i)
      set_row(targets, i, mirrored(at(targets, i), *mirror));
    return targets;
  }

  /// The flow of point sources at the targets that have these images.
  Vectors flow(const Sources& sources, const Vectors& images, const Summation& sum) const {
    if (!mirror) return sum({sources, images});
    Scalars heights(images.rows());
    for (Index i = 0; i < images.rows(); ++i) heights[i] = *mirror - images(i, 1);
    return sum({.sources = sources, .targets = images, .heights = &heights});
  }
};

}  // namespace pouflow::detail
