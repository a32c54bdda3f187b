#pragma once

#include "pouflow/discretization/surface_view.hpp"
#include "pouflow/discretization/weak_form.hpp"
#include "pouflow/membrane/membrane_model.hpp"

namespace pouflow::detail {

/// The stresses of a membrane that are found together with its velocity u, on one surface whose
/// discretization has a weak form. Their unknowns y are
///
///  - with an area constraint, the tension as a multiplier, and below it
///  - with a viscosity, a row for each target: two components of shear, and an isotropic one.
///
/// They are scaled so that the force is -G^T y and the laws read G u - C y = 0, with C symmetric.
/// The viscous stress is an unknown of its own (a mixed method), since a high viscosity would
/// multiply every error in u.
struct ImplicitStress {
  const SurfaceView* surface = nullptr;
  /// The numbers of the two kinds of unknown.
  Index multiplier_size = 0, viscous_size = 0;
  MembraneViscosity viscosity = {};
  /// The `AreaConstraint`. If points slide, as on a vesicle, only the total stress-free area has a
  /// meaning.
  double modulus = 0;
  const double* rest_areas = nullptr;
  bool points_slide = false;
  /// The area follows the tension at the rate omega (Baumgarte, 1972), however stiff the membrane:
  /// (its rate of change) = omega (compliance * tension - excess area).
  double omega = 0;

  // What `prepare` fills in.
  WeakForm::Tangents* tangents = nullptr;
  double* compliance = nullptr;
  /// The factors from a rate of strain to a viscous unknown, and from that to a stress.
  double *to_unknowns = nullptr, *to_stresses = nullptr;

  ImplicitStress() = default;

  /// The constants, with their arrays in an arena that the membrane outlives.
  ImplicitStress(const SchemeTables& scheme, const MembraneModel& membrane, Arena& arena)
      : viscous_size(membrane.viscosity().any() ? 3 * scheme.targets : 0),
        viscosity(membrane.viscosity()),
        points_slide(!membrane.has_material_points()) {
    if (const AreaConstraint* constraint = membrane.area_constraint()) {
      multiplier_size = 3 * WeakForm::multiplier_rows(scheme.grid.degree);
      modulus = constraint->modulus();
      rest_areas = arena.borrow(constraint->rest_areas());
    }
  }

  /// The stresses on one surface. They take their arrays from `memory`.
  POUFLOW_SHARED ImplicitStress on(const SurfaceView* view, double rate, Scratch& memory) const {
    ImplicitStress own = *this;
    own.surface = view;
    own.omega = rate;
    own.tangents = memory.scratch<WeakForm::Tangents>(view->targets());
    own.compliance = memory.scratch(view->targets());
    own.to_unknowns = memory.scratch(viscous_size);
    own.to_stresses = memory.scratch(viscous_size);
    return own;
  }

  POUFLOW_INLINE Index size() const { return multiplier_size + viscous_size; }
  POUFLOW_INLINE bool has_constraint() const { return multiplier_size > 0; }
  POUFLOW_INLINE WeakForm weak_form() const { return {&surface->scheme->grid, tangents}; }

  /// The viscosity of one of a target's three unknowns.
  POUFLOW_INLINE double viscosity_of(Index unknown) const {
    return unknown % 3 < 2 ? viscosity.shear : viscosity.dilatational;
  }

  /// The rate of area strain that C gives for each unit of tension.
  POUFLOW_INLINE double yielding() const { return has_constraint() ? omega / modulus : 0; }

  template <Team T>
  POUFLOW_SHARED void prepare(const T& team) const {
    const SurfaceView own = *surface;
    weak_form().set_shape(team, own.state);
    team.for_each(has_constraint() ? own.targets() : 0, [&](Index i) {
      compliance[i] = AreaConstraint::compliance(modulus, own.areas[i], rest_areas[i]);
    });
    const Vector3 roots(std::sqrt(viscosity_of(0)), std::sqrt(viscosity_of(1)),
                        std::sqrt(viscosity_of(2)));
    team.for_each(viscous_size / 3, [&](Index i) {
      const double root_area = std::sqrt(own.area_weight(i) / (4 * pi));
      set_row(to_unknowns, i, root_area * roots);
      set_row(to_stresses, i, own.areas[i] / root_area * roots);
    });
  }

  /// The constraint's tension at the targets. The calls below take it with y, to save a transform.
  template <Team T>
  POUFLOW_SHARED void tension(const T& team, const double* y, double* to) const {
    has_constraint() ? weak_form().at_targets(team, y, to) : set_zero(team, surface->targets(), to);
  }

  /// The force of the stresses on the fluid, per solid angle, as a state.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void force(T team, const double* y, const double* tension,
                                              double* to) const {
    const Index count = surface->targets();
    double* const stresses = team.scratch(3 * count);
    viscous_size > 0 ? set_products(team, viscous_size, stresses, y + multiplier_size, to_stresses)
                     : set_zero(team, 3 * count, stresses);
    team.for_each(count, [=, areas = surface->areas](Index i) {
      stresses[3 * i + 2] += areas[i] * tension[i];
    });
    weak_form().force_of(team, stresses, to);
  }

  /// The left-hand side of the stress laws, G u - C y.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void laws(T team, const double* u, const double* y,
                                             const double* tension, double* to) const {
    const Index count = surface->targets();
    double* const rates = team.scratch(3 * count);
    weak_form().strain_rates(team, u, rates);
    team.for_each(viscous_size, [=, first = multiplier_size, factors = to_unknowns](Index i) {
      to[first + i] = factors[i] * rates[i] - y[first + i];
    });
    if (!has_constraint()) return;
    double* const lag = team.scratch(count);
    team.for_each(count, [=, *this, areas = surface->areas](Index i) {
      lag[i] = areas[i] * rates[3 * i + 2] - omega * compliance[i] * tension[i];
    });
    weak_form().project(team, lag, to);
  }

  /// The laws' right-hand side. `imposed` is the motion by repulsion and filter, as a state.
  template <Team T>
  POUFLOW_SHARED void known_side(T team, const double* imposed, double* to) const {
    set_zero(team, size(), to);
    if (!has_constraint()) return;
    const SurfaceView own = *surface;
    double* const rates = team.scratch(3 * own.targets());
    double* const change = team.scratch(own.targets());
    weak_form().strain_rates(team, imposed, rates);
    team.for_each(own.targets(), [&](Index i) {
      change[i] = -own.areas[i] * rates[3 * i + 2] - omega * (own.areas[i] - rest_areas[i]);
    });
    to_material(team, change);
    weak_form().project(team, change, to);
  }

  /// Two measures of the area strain that the tension does not account for: the root mean square of
  /// the part that a multiplier can represent, and the largest value of the rest.
  template <Team T>
  POUFLOW_SHARED void constraint_errors(T team, const double* tension, double* to) const {
    const SurfaceView own = *surface;
    const Index count = own.targets();
    double* const error = team.scratch(count);
    double* const held = team.scratch(multiplier_size);
    double* const held_values = team.scratch(count);
    set_sum(team, count, error, own.areas, -1, rest_areas);
    to_material(team, error);
    team.for_each(count, [&](Index i) { error[i] = compliance[i] * tension[i] - error[i]; });
    weak_form().project(team, error, held);
    weak_form().at_targets(team, held, held_values);
    const double area = own.area(team);
    store(team, to, std::sqrt(inner(team, multiplier_size, held, held)) * 4 * pi / area);
    store(team, to + 1, team.largest(count, [&](Index i) {
      return std::abs(error[i] - held_values[i]) / own.areas[i];
    }));
  }

 private:
  /// Converts area changes at the targets to those of the material: uniform if points slide.
  template <Team T>
  POUFLOW_SHARED void to_material(const T& team, double* change) const {
    if (!points_slide) return;
    const SurfaceView own = *surface;
    const double share = inner(team, own.targets(), change, own.scheme->weights) / own.area(team);
    set_scaled(team, own.targets(), change, share, own.areas);
  }
};

}  // namespace pouflow::detail
