#pragma once

#include "pouflow/discretization/surface_state.hpp"

namespace pouflow::detail {

/// A surface's scheme, and its place in arrays that stack the states, or the values at the targets,
/// of many surfaces.
struct SurfacePlace {
  const SchemeTables* scheme;
  Index first_row, first_target;

  POUFLOW_INLINE Index rows() const { return scheme->rows; }
  POUFLOW_INLINE Index targets() const { return scheme->targets; }

  /// Its part of a stacked array; null if that is.
  template <std::convertible_to<double> Number>
  POUFLOW_INLINE Number* state_in(Number* stacked) const {
    return stacked != nullptr ? stacked + 3 * first_row : nullptr;
  }

  template <std::convertible_to<double> Number>
  POUFLOW_INLINE Number* values_in(Number* stacked) const {
    return stacked != nullptr ? stacked + 3 * first_target : nullptr;
  }
};

/// A `SampledSurface`, as a team on any executor sees it.
struct SurfaceView : SurfacePlace {
  const double *state, *points, *normals, *areas, *stretches;
  Vector3 center;
  double bounding_radius, largest_stretch;
  /// At the nodes, if those are the targets; otherwise null.
  const double* gradient = nullptr;

  /// For the host. The surface must outlive the view.
  static SurfaceView of(const SurfaceState& surface, Index first_row = 0, Index first_target = 0) {
    return {{&surface.discretization->tables(), first_row, first_target},
            surface.state.data(),
            surface.targets.positions.data(),
            surface.normals.data(),
            surface.areas.data(),
            surface.stretches.data(),
            surface.center,
            surface.bounding_radius,
            largest_of(surface.stretches),
            surface.harmonics == nullptr ? surface.targets.gradient.data() : nullptr};
  }

  POUFLOW_INLINE double area_weight(Index i) const { return areas[i] * scheme->weights[i]; }

  template <Team T>
  POUFLOW_SHARED double area(const T& team) const {
    return inner(team, targets(), areas, scheme->weights);
  }

  template <Team T>
  POUFLOW_SHARED double volume(const T& team) const {
    return team.sum(targets(), [&](Index i) {
      return area_weight(i) * dot(at(normals, i), at(points, i) - center);
    }) / 3;
  }

  /// The gradient of the volume with respect to the state, over 4 pi.
  template <Team T>
  POUFLOW_SHARED void volume_gradient(T team, double* to) const {
    double* const values = team.scratch(3 * targets());
    team.for_each(targets(), [&](Index i) { set_row(values, i, areas[i] * at(normals, i)); });
    scheme->from_targets(team, values, to);
  }

  /// The velocity of the volume's centroid, from the fluid's at the targets.
  template <Team T>
  POUFLOW_SHARED Vector3 centroid_velocity(const T& team, const double* u) const {
    // A uniform flow carries the centroid exactly, and taking the mean off first keeps errors
    // small.
    const double* const weights = scheme->weights;
    const Vector3 mean =
        vector_sum(team, targets(), [&](Index i) { return weights[i] * at(u, i); }) /
        team.sum(targets(), [&](Index i) { return weights[i]; });
    const Vector3 moment = vector_sum(team, targets(), [&](Index i) {
      return area_weight(i) * dot(at(u, i) - mean, at(normals, i)) * (at(points, i) - center);
    });
    return mean + moment / volume(team);
  }
};

/// An item is a surface whose state is a series. It makes its view and the arrays of that.
struct MeasureSurfaces {
  const SurfacePlace* places;
  const double* states;
  /// Stacked.
  double *points, *normals, *areas, *stretches;
  SurfaceView* views;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfacePlace place = places[item];
    const double* const state = place.state_in(states);
    double *const own = place.values_in(points), *const stretch = stretches + place.first_target;
    place.scheme->measure(team, state, own, place.values_in(normals), areas + place.first_target,
                          stretch);
    store(team, views + item,
          SurfaceView{place, state, own, place.values_in(normals), areas + place.first_target,
                      stretch, at(state, 0),
                      bounding_radius_of(team, place.targets(), own, at(state, 0)),
                      team.largest(place.targets(), [=](Index i) { return stretch[i]; })});
  }
};

}  // namespace pouflow::detail
