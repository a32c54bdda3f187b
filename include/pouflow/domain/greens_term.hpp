#pragma once

#include "pouflow/stokes/quadrature/near_singular.hpp"

namespace pouflow::detail {

/// One term of a Green's function. As a function of the source, it is singular at an *image* of the
/// target, so a surface near that image needs the near-singular quadrature. This base class is the
/// free-space term: the Stokeslet and the stresslet.
class GreensTerm {
 public:
  virtual ~GreensTerm() = default;

  /// Whether this is the free-space kernel, whose images are the targets themselves. A surface's
  /// regularized quadrature already has this term's flow on that same surface.
  virtual bool is_direct() const { return true; }

  /// The images of the targets. None may be closer to a point of the fluid than its target is.
  virtual Vectors images(const Vectors& targets) const { return targets; }

  /// The `PairSum::heights` of the targets that have these images; empty if the kernel takes none.
  virtual Scalars heights(const Vectors& /*images*/) const { return {}; }

  /// The flow of point sources at the targets that have these images.
  Vectors flow(const Sources& sources, const Vectors& images, const Summation& sum) const {
    const Scalars above = heights(images);
    return sum({.sources = sources, .targets = images, .heights = is_direct() ? nullptr : &above});
  }

  /// The sums that give the flow of a surface's layers at the images that `near` has selected.
  virtual PlannedSums near_sums(const NearSingularQuadrature& near) const {
    return near.free_sums();
  }

  /// Appends the sum that subtracts the flow of the surface's coarse rule at those images.
  virtual void add_coarse_removal(const NearSingularQuadrature& near, PlannedSums& sums) const {
    near.add_coarse_removal(nullptr, sums);
  }
};

}  // namespace pouflow::detail
