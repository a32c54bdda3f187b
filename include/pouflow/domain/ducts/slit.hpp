#pragma once

#include <algorithm>
#include <cmath>
#include <complex>

#include <string>
#include <vector>

#include "pouflow/domain/confinement.hpp"
#include "pouflow/domain/ducts/container/reflecting_walls.hpp"

namespace pouflow::detail {

/// The fluid between two planes of constant y. Its containers are discs.
///
/// Far from its sources a disturbance is a Hele-Shaw flow (Liron and Mochon, 1976). With H the half
/// width, w = x + i z, and a Stokeslet s = s_x + i s_z at (w', y'), in the units of `Sources`:
///
///   u_x - i u_z = 3 / (2 H^3) (H^2 - y^2) (H^2 - y'^2) s / (w - w')^2.
///
/// A disc's rim has that velocity, and beyond it a series in w' / w gives the flow.
class SlitWalls final : public ReflectingWalls {
 public:
  // Apart from the Hele-Shaw flow, a disturbance decays at least like exp(-pi distance / (2 H)).
  SlitWalls(const Slit& slit, const WallAccuracy& accuracy)
      : ReflectingWalls(accuracy, slit.half_width, 2 * slit.half_width / pi),
        periods_(slit.period[0], 0, slit.period[1]) {
    set_walls({WallFormula::slit, slit.half_width});
  }

  // Each wall may slide in its own plane.
  std::string flow_violation(const Vectors& points, const FlowField& flow) const override {
    double slip = 0;
    double speed = frobenius_norm(flow(points));
    for (const double y : {-size(), size()}) {
      Vectors on_wall = points;
      for (Index i = 0; i < on_wall.rows(); ++i) on_wall(i, 1) = y;
      const Vectors velocities = flow(on_wall);
      speed += frobenius_norm(velocities);
      slip += frobenius_norm(translated(velocities, -along(at(velocities, 0))));
    }
    if (slip <= 1e-9 * speed) return {};
    return "the flow slips on the slit's walls, or goes through them. A pressure-driven flow does "
           "not, nor does a shear flow, with which they move";
  }

  UnitCell unit_cell() const override {
    const double section = 2 * size() * periods_.z();
    return {periods_, periods_.x() * section, section};
  }

  std::vector<WallSheet> sheets(const Bounds& region) const override {
    return {WallSheet::plane(region, -size()), WallSheet::plane(region, size())};
  }

  Parameters parameters() const override { return bounded_parameters(2, {size()}); }

  bool has_far_field() const override { return true; }

  /// Without a period the fluid flows round the capsules, and the far pressure does not change.
  double pressure_drop(const Scalars& moments) const override {
    return repeats() ? -6 * pi * moments[0] / (size() * periods_.z()) : 0;
  }

 private:
  using Complex = std::complex<double>;

  static Complex reciprocal(const Complex& w) { return std::conj(w) / std::norm(w); }
  /// The velocity vector whose u_x - i u_z is u.
  static Vector3 in_plane(const Complex& u) { return {u.real(), 0, -u.imag()}; }
  double parabola(const Vector3& x) const { return 1 - x.y() * x.y() / (size() * size()); }

  Matrix3 hele_shaw(const Vector3& target, const Vector3& source) const {
    if (parabola(target) == 0) return isotropic(0);
    const Complex inverse = reciprocal({target.x() - source.x(), target.z() - source.z()});
    const Complex u = 1.5 * size() * parabola(target) * parabola(source) * inverse * inverse;
    return outer(in_plane(u), axis_vector(0)) + outer(in_plane(Complex(0, 1) * u), axis_vector(2));
  }

  double finest_spacing(const Window& window) const override { return window.zone / 60; }

  ContainerMesh mesh(const Window& window) const override {
    const double around = 2 * pi * std::max(window.zone / window.spacing, 1 / Window::growth);
    ContainerMesh result{Symmetry::rotations(1, around),
                         meridian(window, wall_shell),
                         meridian(window, outer_shell),
                         meridian(window, inner_shell),
                         window.spacing,
                         [this](const Vector3& x, const Vector3& y) { return hele_shaw(x, y); }};
    // The moments are the real and imaginary parts of M_n, the sum over the Stokeslets of
    // (1 - (y' / H)^2) s (w' / reach)^n.
    const Vectors points = result.symmetry.orbits(result.inner);
    const double terms = 2 + window.accuracy.e_folds() / std::log(window.reach / window.zone);
    for (int n = 0; n < std::min(terms, around / 3); ++n) {
      for (const Complex part : {Complex(1, 0), Complex(0, -1)}) {
        Vectors& flow = result.test_flows.emplace_back(points.rows(), 3);
        for (Index i = 0; i < points.rows(); ++i) {
          const Complex w(points(i, 0) / window.reach, points(i, 2) / window.reach);
          set_row(flow, i, in_plane(parabola(at(points, i)) * part * std::pow(w, n)));
        }
      }
    }
    return result;
  }

  Vectors meridian(const Window& window, const Shell& shell) const {
    const auto height = [&](double r) {
      return size() + shell.offset(window.accuracy.depth() * window.spacing_at(r), size());
    };
    const auto spacing = [&](double r) { return window.spacing_at(r) / shell.density; };
    const double end =
        shell.length(window, window.accuracy.depth() * window.spacing_at(window.reach));
    std::vector<Vector3> points;
    for (const double sign : {-1, 1}) {
      for (const double r : graded(0, end, spacing)) points.emplace_back(r, sign * height(r), 0);
      for (const double y : graded_towards(height(end), shell.step(window.spacing_at(end), size())))
        points.emplace_back(end, sign * y, 0);
    }
    return as_rows(points);
  }

  Vector3 periods_;
};

}  // namespace pouflow::detail
