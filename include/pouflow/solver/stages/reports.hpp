#pragma once

#include "pouflow/solver/contact/contact.hpp"

// The few numbers of each capsule that the host reads during a run. An item is a capsule.
namespace pouflow::detail {

/// The mean square of each of some stacked states, in radii.
struct MeasureStates {
  enum Kind {
    whole,
    /// Without its mean. It is NaN if the mean is not finite.
    about_mean,
    /// Capsules that adapt give less weight to the high degrees.
    as_error,
  };

  const SurfacePlace* places;
  const Material* materials;
  const char* adapts;
  Kind kind;
  const double* states;
  double* squares;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SchemeTables& scheme = *places[item].scheme;
    double* const own = team.scratch(3 * scheme.rows);
    set_scaled(team, 3 * scheme.rows, own, 1 / materials[item].radius,
               places[item].state_in(states));
    if (kind == about_mean) scheme.shift(team, own, -scheme.mean(team, own));
    if (kind == as_error && adapts[item] != 0)
      scheme.scale_by_degree(
          team, own, [](double l) { return 1 / (1 + l * l / 16); }, own);
    store(team, squares + item,
          scheme.mean_square_factor() * inner(team, 3 * scheme.rows, own, own));
  }
};

/// What the checks after a step need to know of a capsule. Lengths but the centre are in its radii.
struct CapsuleReport {
  Vector3 center;
  /// The root mean square of the fluid's velocity on it.
  double speed;
  /// The `Contact`.
  float gap;
  int crossing;
  bool repels;
  /// Its volume over that at the start, its largest stretch from the sphere, and its
  /// `folded_share`.
  float swelling, stretch, folded;
  /// The `Harmonics::tail` of its series, and the largest tail below that exceeds the one before.
  float roughness, hump;
  /// The root mean square of the area strain that a constraint's tension does not account for, and
  /// the largest that is too fine for the tension to act on.
  float constraint_error, unresolved_strain;
};

struct MakeReports {
  const SurfaceView* surfaces;
  const Material* materials;
  const Contact* contacts;
  /// The last is null without a solve.
  const double *velocities, *folded, *errors;
  CapsuleReport* reports;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& surface = surfaces[item];
    const SchemeTables& scheme = *surface.scheme;
    const double radius = materials[item].radius;
    const double* const u = surface.state_in(velocities);
    const auto tail = [&](Index l) {
      const double* const rows = surface.state + 3 * (l - 1) * (l - 1);
      return static_cast<float>(std::sqrt(inner(team, 12 * l, rows, rows)) / radius);
    };
    const auto error = [&](int k) {
      return errors != nullptr ? static_cast<float>(errors[2 * item + k]) : 0;
    };
    CapsuleReport report{
        surface.center,
        std::sqrt(scheme.mean_square_factor() * inner(team, 3 * scheme.rows, u, u)),
        static_cast<float>(contacts[item].gap / radius),
        contacts[item].crossing,
        contacts[item].repels,
        static_cast<float>(surface.volume(team) / materials[item].volume),
        static_cast<float>(surface.largest_stretch / radius),
        static_cast<float>(folded[item]),
        scheme.is_series() ? tail(scheme.grid.degree) : 0,
        0,
        error(0),
        error(1)};
    float above = report.roughness;
    for (Index l = scheme.grid.degree; l >= 6; l -= 2) {
      const float below = tail(l - 2);
      if (above > below) report.hump = std::max(report.hump, above);
      above = below;
    }
    store(team, reports + item, report);
  }
};

}  // namespace pouflow::detail
