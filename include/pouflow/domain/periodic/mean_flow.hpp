#pragma once

#include "pouflow/discretization/surface_view.hpp"
#include "pouflow/spatial/lattice.hpp"
#include "pouflow/stokes/ewald/strengths.hpp"

// The Ewald sum has zero mean, but a double layer does not: a constant density q gives -8 pi q
// inside its surface, and nothing outside. Its mean flow is -8 pi / (the box's volume) times its
// first moment, the integral of (q . n) (x - centre).
namespace pouflow::detail {

inline double mean_flow_factor(const Lattice& lattice) {
  const Vector3& size = lattice.periods();
  return -8 * pi / (size.x() * size.y() * size.z());
}

/// An item is a surface.
struct FindLayerMoments {
  const SurfaceView* surfaces;
  StrengthArrays strengths;
  double* moments;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& own = surfaces[item];
    const Vector3 moment = vector_sum(team, own.targets(), [&](Index i) {
      const Index row = own.first_target + i;
      return dot(at(strengths.densities, row), at(strengths.normals, row)) *
             (at(own.points, i) - own.center);
    });
    team.for_each(3, [&](Index k) { moments[3 * item + k] = moment[k]; });
  }
};

/// An item is a surface, to whose flow it adds `factor` times the sum of all moments.
struct AddMeanFlow {
  const SurfaceView* surfaces;
  const double* moments;
  Index count;
  double factor;
  double* flow;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const Vector3 mean = factor * vector_sum(team, count, [&](Index i) { return at(moments, i); });
    double* const own = surfaces[item].values_in(flow);
    team.for_each(surfaces[item].targets(), [&](Index i) { set_row(own, i, at(own, i) + mean); });
  }
};

}  // namespace pouflow::detail
