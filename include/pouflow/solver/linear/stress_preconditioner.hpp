#pragma once

#include "pouflow/solver/linear/conjugate_residual.hpp"
#include "pouflow/solver/linear/implicit_stress.hpp"

namespace pouflow::detail {

/// Solves for a membrane's implicit stresses with the fluid's mobility M replaced by its symbol on
/// a flat membrane. The Schur complement C + G M G^T is then symmetric and positive, and takes only
/// transforms to apply. The membrane's own operators must stay exact: a viscous shell has motions
/// that bend it without strain, which a flat membrane lacks.
struct StressPreconditioner {
  ImplicitStress stress = {};
  /// The mean of the inner and the outer viscosity.
  double viscosity = 0;

  // What `prepare` fills in.
  /// The gradient of the volume, of unit length, and the symbol of M; both as states.
  double *pressure_mode = nullptr, *mobility = nullptr;
  /// For each of the stress laws, the factor that converts its residual into a velocity.
  double* weights = nullptr;
  /// The Jacobi scaling, which is applied on both sides, and the weights over it.
  double *scales = nullptr, *scaled_weights = nullptr;

  StressPreconditioner() = default;

  /// It takes its arrays from `memory`.
  POUFLOW_SHARED StressPreconditioner(const ImplicitStress& given, double mean_viscosity,
                                      Scratch& memory)
      : stress(given),
        viscosity(mean_viscosity),
        pressure_mode(memory.scratch(state_size())),
        mobility(memory.scratch(state_size())),
        weights(memory.scratch(given.size())),
        scales(memory.scratch(given.size())),
        scaled_weights(memory.scratch(given.size())) {}

  template <Team T>
  POUFLOW_SHARED void prepare(T team) const {
    const SurfaceView own = *stress.surface;
    const double radius = std::sqrt(own.area(team) / (4 * pi));
    // The force per solid angle for a unit velocity, over the degree.
    const double drag = 4 * viscosity * radius;
    const double degree = own.scheme->grid.degree;
    team.for_each(own.rows(), [&](Index row) {
      set_row(mobility, row, uniform_vector(1 / (drag * (degree_of(row) + 0.5))));
    });
    team.for_each(stress.multiplier_size, [&](Index i) {
      weights[i] = 1 / (radius * (degree_of(i) + 2));
      scales[i] = 1 / (radius * std::sqrt((degree_of(i) + 1) / drag + stress.yielding()));
    });
    team.for_each(stress.viscous_size, [&](Index i) {
      const double membrane = stress.viscosity_of(i);
      const double wavenumber = degree * radius * own.stretches[i / 3] / own.areas[i / 3];
      const Index place = stress.multiplier_size + i;
      weights[place] = membrane > 0 ? std::sqrt(membrane) / (drag + 2 * membrane) : 1;
      scales[place] = 1 / std::sqrt(1 + membrane * wavenumber / drag);
    });
    team.for_each(stress.size(), [&](Index i) { scaled_weights[i] = weights[i] / scales[i]; });

    own.volume_gradient(team, pressure_mode);
    const double length = std::sqrt(inner(team, state_size(), pressure_mode, pressure_mode));
    set_scaled(team, state_size(), pressure_mode, 1 / length, pressure_mode);
  }

  /// Projects a uniform pressure out of a force, since it induces no flow.
  template <Team T>
  POUFLOW_SHARED void remove_pressure(const T& team, double* force) const {
    const double pressure = inner(team, state_size(), pressure_mode, force);
    set_sum(team, state_size(), force, force, -pressure, pressure_mode);
  }

  /// Finds the stresses y such that the laws, at the velocity u + M (their force), have this
  /// weighted residual to within `goal`. It adds that flow to u.
  template <Team T>
  POUFLOW_SHARED void solve(T team, const double* residual, double goal, double* u,
                            double* y) const {
    const Index size = stress.size();
    double* const tension = team.scratch(stress.surface->targets());
    double* const flow = team.scratch(state_size());
    double* const lacking = team.scratch(size);
    double* const scaled = team.scratch(size);
    set_zero(team, size, y);
    set_zero(team, stress.surface->targets(), tension);
    stress.laws(team, u, y, tension, lacking);
    team.for_each(size, [=, *this](Index i) {
      lacking[i] = scales[i] * lacking[i] - residual[i] / scaled_weights[i];
    });
    const auto apply = [&](const T& inner_team, const double* z, double* image) {
      flow_of(inner_team, z, y, tension, flow);
      stress.laws(inner_team, flow, y, tension, image);
      team.for_each(size, [=, factors = scales](Index i) { image[i] *= -factors[i]; });
    };
    const auto is_small = [&](const double* r) {
      return team.sum(size, [=, factors = scaled_weights](Index i) {
        return factors[i] * r[i] * (factors[i] * r[i]);
      }) <= goal * goal;
    };
    conjugate_residual(team, size, apply, lacking, is_small, max_iterations, scaled);
    flow_of(team, scaled, y, tension, flow);
    set_sum(team, state_size(), u, u, 1, flow);
  }

 private:
  static constexpr int max_iterations = 400;

  POUFLOW_INLINE Index state_size() const { return 3 * stress.surface->rows(); }

  /// From scaled stresses to the stresses, their tension, and M times their force.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void flow_of(const T& team, const double* scaled, double* y,
                                                double* tension, double* flow) const {
    set_products(team, stress.size(), y, scales, scaled);
    stress.tension(team, y, tension);
    stress.force(team, y, tension, flow);
    remove_pressure(team, flow);
    set_products(team, state_size(), flow, flow, mobility);
    remove_pressure(team, flow);
  }
};

}  // namespace pouflow::detail
