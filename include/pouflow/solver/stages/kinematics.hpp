#pragma once

#include "pouflow/solver/contact/contact.hpp"

// From the fluid's velocity to the rate of change of a state. In each stage an item is a capsule.
namespace pouflow::detail {

/// The part of a surface's motion that is not the fluid's: the repulsion and the filter.
struct ImposeMotion {
  const SurfaceView* surfaces;
  const Material* materials;
  ContactArrays contacts;
  /// Stacked states.
  double* imposed;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    const SchemeTables& scheme = *surface.scheme;
    const Material& material = materials[item];
    const Contact contact = contacts.contacts[item];
    double *const motion = surface.state_in(imposed), *const term = team.scratch(3 * scheme.rows);
    const auto add = [&](double factor) {
      set_sum(team, 3 * scheme.rows, motion, motion, factor, term);
    };
    set_zero(team, 3 * scheme.rows, motion);
    if (material.is_rigid()) return;
    if (contact.repels) {
      scheme.from_targets(team, surface.values_in(contacts.repulsion), term);
      // The factor 3 makes up for the strength that is lost with the high degrees.
      const auto spread = [](double l) { return 3 / (1 + l * l * l * l / 625); };
      if (material.spreads_repulsion) scheme.scale_by_degree(team, term, spread, term);
      add(material.relaxation_speed);
    }
    if (contact.repels_itself) {
      scheme.from_targets(team, surface.values_in(contacts.self_repulsion), term);
      add(material.relaxation_speed);
    }
    if (!scheme.is_series()) return;
    // Aliasing makes the highest degrees grow slowly on a membrane that is at rest, such as that of
    // a tumbling red cell. The filter damps them at a fraction of their own elastic rate.
    const double degree = scheme.grid.degree;
    const auto filter = [=](double l) {
      const double square = l * l / (degree * degree);
      return l < 2 ? 0 : square * square * square * square;
    };
    scheme.scale_by_degree(team, surface.state, filter, term);
    add(-0.3 * degree * material.filter_rate);
  }
};

struct FindRates {
  const SurfaceView* surfaces;
  const Material* materials;
  ContactArrays contacts;
  /// The velocity relative to which a rigid particle's speed is measured. A periodic domain has no
  /// rest frame, so there it is the ambient flow at the particle's centre.
  AmbientArrays frame;
  /// Stacked states.
  const double *velocities, *imposed;
  double* rates;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    const Material& material = materials[item];
    const Index size = 3 * surface.rows();
    double* const rate = surface.state_in(rates);
    set_scaled(team, size, rate, 1, surface.state_in(velocities));
    if (material.is_rigid()) return repel_rigidly(team, item, rate);
    if (!material.has_material_points) remove_sliding(team, surface, material, rate);
    set_sum(team, size, rate, rate, 1, surface.state_in(imposed));
    if (!material.conserves_volume) return;
    // The least change that keeps the volume. The first row of a series is a uniform drift.
    double* const growth = team.scratch(size);
    surface.volume_gradient(team, growth);
    const double flux = inner(team, size - 3, growth + 3, rate + 3);
    set_sum(team, size, rate, rate, -flux / inner(team, size, growth, growth), growth);
  }

 private:
  /// A rigid particle is repelled as a whole. It does not relax, so its own speed sets the scale.
  template <Team T>
  POUFLOW_SHARED void repel_rigidly(const T& team, Index item, double* rate) const {
    if (!contacts.contacts[item].repels) return;
    const SurfaceView& surface = surfaces[item];
    const SchemeTables& scheme = *surface.scheme;
    const double* const push = surface.values_in(contacts.repulsion);
    const Vector3 drift = frame.at_center(surface, item);
    const double squares = team.sum(scheme.rows, [&](Index row) {
      const Vector3 relative = at(rate, row) - scheme.constant(row) * drift;
      return dot(relative, relative);
    });
    const auto strength = [=](Index i) { return std::sqrt(dot(at(push, i), at(push, i))); };
    const Vector3 mean =
        vector_sum(team, scheme.targets, [&](Index i) { return strength(i) * at(push, i); }) /
        team.sum(scheme.targets, strength);
    scheme.shift(team, rate, std::sqrt(squares * scheme.mean_square_factor()) * mean);
  }

  /// The grid of a surface without material points would shear without end if it followed the
  /// fluid. So it moves with the centroid's velocity, plus the normal part of the rest, plus a
  /// tangential velocity that keeps the grid smooth.
  template <Team T>
  POUFLOW_SHARED static void remove_sliding(T team, const SurfaceView& surface,
                                            const Material& material, double* rate) {
    const SchemeTables& scheme = *surface.scheme;
    double* const u = team.scratch(3 * scheme.targets);
    scheme.at_targets(team, rate, u);
    const Vector3 drift = surface.centroid_velocity(team, u);
    team.for_each(scheme.targets, [&](Index i) {
      set_row(u, i, dot(at(u, i) - drift, at(surface.normals, i)) * at(surface.normals, i));
    });
    if (scheme.is_series()) {
      const double squares = team.sum(
          scheme.targets, [&](Index i) { return scheme.weights[i] * dot(at(u, i), at(u, i)); });
      const double speed =
          std::hypot(material.relaxation_speed, 10 * std::sqrt(squares / (4 * pi)));
      add_reparametrization(team, surface, speed / material.radius, u);
    }
    scheme.from_targets(team, u, rate);
    scheme.shift(team, rate, drift);
  }

  /// Adds a tangential velocity at the targets, by which the coarsest distortions of the map from
  /// the sphere decay at about `rate`.
  ///
  /// It is steepest descent, along the surface, of an energy that weighs the high degrees
  /// (Veerapaneni, Rahimian, Biros and Zorin, 2011). The weights grow like l^4: below l^2 the least
  /// energy would be that of a map that shrinks most of the sphere to a point. The descent is
  /// preconditioned so that its rates grow only like l.
  template <Team T>
  POUFLOW_SHARED static void add_reparametrization(T team, const SurfaceView& surface, double rate,
                                                   double* u) {
    const SchemeTables& scheme = *surface.scheme;
    double *const series = team.scratch(3 * scheme.rows), *const values =
                                                              team.scratch(3 * scheme.targets);
    const auto make_tangential = [&] {
      scheme.at_targets(team, series, values);
      team.for_each(scheme.targets, [&](Index i) {
        const Vector3 normal = at(surface.normals, i);
        set_row(values, i, at(values, i) - dot(at(values, i), normal) * normal);
      });
    };
    scheme.scale_by_degree(
        team, surface.state, [](double l) { return (l - 1) * l * (l + 1) * (l + 2); }, series);
    make_tangential();
    scheme.from_targets(team, values, series);
    scheme.scale_by_degree(
        team, series, [=](double l) { return -rate / ((l + 1) * (l + 1) * (l + 1)); }, series);
    make_tangential();
    set_sum(team, 3 * scheme.targets, u, u, 1, values);
  }
};

}  // namespace pouflow::detail
