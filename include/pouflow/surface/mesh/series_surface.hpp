#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pouflow/support/rows.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"

namespace pouflow::detail::meshing {

inline Vectors mapped_rows(const Matrix3& matrix, Vectors field) {
  for (Index i = 0; i < field.rows(); ++i) set_row(field, i, matrix * at(field, i));
  return field;
}

/// A map from the unit sphere at some points, with the images of each point's `TangentBasis`.
struct Tangents {
  Vectors positions, first, second;

  Vector3 area_normal(Index i) const { return cross(at(first, i), at(second, i)); }
};

/// A surface as a series of spherical harmonics, evaluated at scattered directions.
class SeriesSurface {
 public:
  explicit SeriesSurface(Vectors coefficients)
      : harmonics_(static_cast<int>(std::lround(std::sqrt(coefficients.rows()))) - 1),
        coefficients_(std::move(coefficients)) {}

  int degree() const { return harmonics_.degree(); }
  const Harmonics& harmonics() const { return harmonics_; }
  const Vectors& coefficients() const { return coefficients_; }

  /// The series truncated to a degree, or extended to it by zeros.
  SeriesSurface with_degree(int degree) const {
    Vectors result = zeros(Index{degree + 1} * (degree + 1));
    std::copy_n(coefficients_.data(), std::min(result.size(), coefficients_.size()), result.data());
    return SeriesSurface(result);
  }

  Vector3 operator()(const Vector3& p) const {
    return weighted_sum(harmonics_.modes(p), coefficients_);
  }

  Vectors positions(const Vectors& directions) const {
    return harmonics_.synthesize(coefficients_, directions);
  }

  Tangents tangents(const Vectors& directions) const {
    // A slight bias is harmless here, but the fit would amplify the noise of a shorter step.
    constexpr double h = 1e-5;
    const Vectors x = positions(directions);
    return {x, scaled(1 / h, plus_scaled(beside(directions, h, 0), -1, x)),
            scaled(1 / h, plus_scaled(beside(directions, 0, h), -1, x))};
  }

  /// One Gauss-Newton step of each direction toward the closest point to its target. Being local,
  /// it cannot jump to the other side of a thin cell.
  Vectors toward_closest_points(Vectors directions, const Vectors& targets) const {
    const Tangents here = tangents(directions);
    const double longest_step = 1.0 / degree();
    for (Index i = 0; i < directions.rows(); ++i) {
      const Vector3 p = at(directions, i);
      const TangentBasis basis(p);
      const Vector3 normal = here.area_normal(i);
      const Vector3 turned = cross(normal, at(targets, i) - at(here.positions, i));
      const Vector3 step = (dot(turned, at(here.second, i)) * basis.first -
                            dot(turned, at(here.first, i)) * basis.second) /
                           (dot(normal, normal) + 1e-30);
      set_row(directions, i, unit(p + step / std::max(1.0, step.norm() / longest_step)));
    }
    return directions;
  }

  /// The integral of (2 H)^2 / 2, by central differences on a Gauss grid.
  double bending_energy() const {
    constexpr double h = 1e-4;
    const GaussGrid grid(Harmonics(0), 2 * degree() + 32);
    const Vectors& p = grid.points();
    const Vectors middle = positions(p);
    const auto derivatives = [&](double u, double v) {
      const Vectors ahead = beside(p, h * u, h * v);
      const Vectors behind = beside(p, -h * u, -h * v);
      return std::pair(scaled(0.5 / h, plus_scaled(ahead, -1, behind)),
                       scaled(1 / (h * h), plus_scaled(plus_scaled(ahead, 1, behind), -2, middle)));
    };
    const auto [xu, xuu] = derivatives(1, 0);
    const auto [xv, xvv] = derivatives(0, 1);
    const Vectors diagonal = derivatives(1, 1).second;
    double energy = 0;
    for (Index i = 0; i < p.rows(); ++i) {
      const Vector3 u = at(xu, i);
      const Vector3 v = at(xv, i);
      const Vector3 twice_xuv = at(diagonal, i) - at(xuu, i) - at(xvv, i);
      const Vector3 normal = cross(u, v);
      const double area = normal.norm();
      const double curvature =
          dot(normal, dot(v, v) * at(xuu, i) - dot(u, v) * twice_xuv + dot(u, u) * at(xvv, i)) /
          (area * area * area);
      energy += grid.weights()[i] * area * curvature * curvature / 2;
    }
    return energy;
  }

 private:
  /// The positions a step away from each direction, along its `TangentBasis`.
  Vectors beside(Vectors directions, double u, double v) const {
    for (Index i = 0; i < directions.rows(); ++i) {
      const Vector3 p = at(directions, i);
      const TangentBasis basis(p);
      set_row(directions, i, unit(p + u * basis.first + v * basis.second));
    }
    return positions(directions);
  }

  Harmonics harmonics_;
  Vectors coefficients_;
};

}  // namespace pouflow::detail::meshing
