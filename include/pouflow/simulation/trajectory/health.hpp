#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pouflow/simulation/context.hpp"
#include "pouflow/solver/contact/gaps.hpp"
#include "pouflow/solver/flow_solution.hpp"

// The checks that keep a run from handing out a wrong result: at its start, and after each step.

namespace pouflow::detail {

/// Refuses a period that is too short for a capsule. Call this before any search among periodic
/// images, of which a tiny period has very many. It is collective.
inline void check_periods(const Context& context, const CapsuleModels& models,
                          const std::vector<Vectors>& states, const Lattice& lattice) {
  if (!lattice.repeats()) return;
  context.communicator().collectively<InputError>([&] {
    for (std::size_t i = 0; i < models.size(); ++i) {
      const SurfaceState surface(*models[i].discretization, states[i]);
      for (int k = 0; k < 3; ++k) {
        const double period = lattice.periods()[k];
        if (period == 0 || period > 2 * surface.bounding_radius) continue;
        const Vector3 axis = axis_vector(k);
        require(period > 0.01 * surface.bounding_radius &&
                    gap_between(surface, surface, lattice.generator(k)) > 1e-7 * period,
                "capsule ", models[i].number, " overlaps its own periodic image: the period along ",
                "xyz"[k], ", ", period, ", is too small for it, as it measures ",
                -lowest_along(surface, axis) - lowest_along(surface, -axis), " that way");
      }
    }
  });
}

/// Throws an InputError for an overlap, or a flow that does not suit the domain. It is collective.
inline void check_start(const Context& context, const CapsuleModels& models,
                        const std::vector<Vectors>& states, const Lattice& lattice) {
  check_periods(context, models, states, lattice);
  const auto capsules = CapsuleSet::on_host(context.problem, models, states, lattice,
                                            [](const SurfaceState&) { return 0.0; });
  const Domain& domain = *context.problem.domain;
  const FlowField ambient = context.ambient(0, 0);
  // A modulation that starts at zero would hide a flow that slips at the wall, so leave it out.
  const Fluid& fluid = context.setup.fluid;
  const FlowField unmodulated = [&](const Vectors& points) {
    return fluid.flow_stop_time > 0 ? fluid.flow(points, 0) : zeros(points.rows());
  };
  std::vector<Index> overlapping(capsules.local_count());
  parallel_tasks(capsules.local_count(), [&](Index i) {
    overlapping[i] = smallest_gap(capsules, i, 1e-7 * capsules[i].bounding_radius).second;
  });
  context.communicator().collectively<InputError>([&] {
    for (Index i = 0; i < capsules.local_count(); ++i) {
      const Index number = capsules.number(i);
      require(all_finite(ambient(capsules[i].targets.positions)), "capsule ", number,
              ": the flow is NaN or infinite on it at time 0");
      const std::string violation =
          context.flow_violation(capsules[i].targets.positions, unmodulated, lattice);
      require(violation.empty(), "capsule ", number, ": ", violation);
      require(domain.wall_gap(capsules[i]) > 0, "capsule ", number,
              " touches or lies behind the wall");
      const Index other = overlapping[i];
      require(other != number, "capsule ", number,
              " overlaps its own periodic image: the periodic domain is too small for it");
      require(other < 0, "capsules ", std::min(number, other), " and ", std::max(number, other),
              " overlap at the start");
    }
  });
}

/// Throws an InputError if a saved shape's volume differs from its capsule's. It is collective.
inline void check_volumes(const Context& context, const CapsuleModels& models,
                          const std::vector<Vectors>& states) {
  context.communicator().collectively<InputError>([&] {
    for (std::size_t i = 0; i < models.size(); ++i) {
      const double volume = SurfaceState(*models[i].discretization, states[i]).volume();
      require(std::abs(volume / models[i].volume - 1) < 0.02, "capsule ", models[i].number,
              " was saved with the volume ", volume, ", but its shape now has ", models[i].volume);
    }
  });
}

/// Whether a flow has a net flux through the surface, far above the error of the quadrature.
inline bool has_divergence(const SampledSurface& surface, const FlowField& ambient) {
  const Vectors flow = ambient(surface.targets.positions);
  const Vectors relative = translated(flow, -row_mean(flow));
  return frobenius_norm(relative) > 1e-9 * frobenius_norm(flow) &&
         std::abs(surface.flux(relative)) >
             0.05 * inner(row_norms(relative), surface.area_weights());
}

/// Why a shape cannot be right; empty if it can.
inline std::string defect(const CapsuleReport& report) {
  const double drift = std::abs(report.swelling - 1);
  // A soft membrane under compression forms small pleats, and may pull them out again.
  if (report.folded > 0.02) return "its surface has folded";
  if (!(drift < 0.1)) return text("its volume has changed by ", std::round(100 * drift), " %");
  if (report.roughness > 0.03) return "its shape has ripples as fine as the grid";
  if (report.stretch > 30) return "it has stretched to 30 times its radius";
  return {};
}

/// What local capsule i has crossed, which must be something.
inline std::string crossing(const FlowSolution& flow, Index i) {
  const Index number = flow.capsules.number(i), other = flow.report(i).crossing;
  if (other == Contact::crosses_wall) return text("capsule ", number, " crosses the wall");
  if (other == i) return text("capsule ", number, " crosses its own periodic image");
  return text("capsules ", number, " and ", flow.capsules.number(other), " cross");
}

/// Six points about a centre, in pairs along the axes.
inline Vectors star_about(const Vector3& center, double radius) {
  Vectors points(6, 3);
  for (int k = 0; k < 6; ++k)
    set_row(points, k, center + (k % 2 == 0 ? radius : -radius) * axis_vector(k / 2));
  return points;
}

inline std::string likely_cause(const CapsuleModel& model, const SurfaceState& surface,
                                const Scalars& tension) {
  if (model.membrane->can_wrinkle(surface.nodes(), tension)) {
    return "The likely cause is a membrane that wrinkles under compression: give it a "
           "bending_modulus, or a higher resolution if it is strongly deformed";
  }
  return text("The likely cause is a deformation that resolution ",
              surface.discretization->resolution(),
              " cannot follow, or a flow that bursts the capsule");
}

/// Throws a RunError if a step has ended in a state that cannot be right. It is collective.
inline void check_step(const Context& context, const CapsuleModels& models,
                       const FlowSolution& flow) {
  const double t = flow.now.time;
  const FlowField ambient = context.ambient(t, flow.now.step_start);
  // A few points tell as much of a formula as all targets do, which a device need then not copy.
  const bool has_formula = context.ambient_formula(flow.now) || context.driven_speed(flow.now);
  context.communicator().collectively<RunError>([&] {
    for (Index i = 0; i < std::ssize(models); ++i) {
      const CapsuleReport& report = flow.report(i);
      if (report.crossing != Contact::crosses_nothing) {
        throw RunError(text("at time ", t, " ", crossing(flow, i),
                            ". The likely cause is a gap too thin for the grid: raise the "
                            "resolution or repulsion_range, with the repulsion on"));
      }
      const std::string violation =
          context.flow_violation(has_formula ? star_about(report.center, models[i].radius)
                                             : flow.capsules[i].targets.positions,
                                 ambient, flow.capsules.lattice());
      if (!violation.empty())
        throw RunError(text("at time ", t, ", capsule ", models[i].number, ": ", violation));
      if (const std::string why = defect(report); !why.empty()) {
        throw RunError(text("capsule ", models[i].number, " went unstable at time ", t, ": ", why,
                            ". ", likely_cause(models[i], flow.capsules[i], flow.tension(i))));
      }
    }
  });
}

}  // namespace pouflow::detail
