#pragma once

#include <cmath>
#include <utility>

#include "pouflow/discretization/surface_state.hpp"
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
class ImplicitStress {
 public:
  /// The area follows the tension at the rate omega (Baumgarte, 1972), however stiff the membrane:
  /// (its rate of change) = omega (compliance * tension - excess area).
  ImplicitStress(const SurfaceState& surface, const MembraneModel& membrane, double omega)
      : surface_(&surface),
        weak_form_(*surface.discretization->weak_form()),
        viscosity_(membrane.viscosity()),
        constraint_(membrane.area_constraint()),
        omega_(omega),
        strains_(surface.targets.size()),
        to_unknowns_(surface.targets.size(), 3),
        to_stresses_(surface.targets.size(), 3) {
    const Vector3 roots(std::sqrt(viscosity_.shear), std::sqrt(viscosity_.shear),
                        std::sqrt(viscosity_.dilatational));
    if (constraint_ != nullptr) compliance_ = constraint_->compliance(surface);
    parallel_for(surface.targets.size(), [&](Index i) {
      const Frame frame = surface.targets.frame(i);
      const Matrix3 to_sphere = transposed(frame.chain_rule());
      const Vector3 first = unit(frame.first);
      const Vector3 second = cross(frame.normal, first);
      const auto strain = [&](const Vector3& component, const Vector3& along) {
        return weak_form_.strain(i, component, to_sphere * along);
      };
      strains_[i] = {strain(first, first) - strain(second, second),
                     strain(second, first) + strain(first, second),
                     strain(first, first) + strain(second, second)};
      const double root_area = std::sqrt(frame.area * surface.targets.weights[i] / (4 * pi));
      set_row(to_unknowns_, i, root_area * roots);
      set_row(to_stresses_, i, frame.area / root_area * roots);
    });
  }

  const SurfaceState& surface() const { return *surface_; }
  const WeakForm& weak_form() const { return weak_form_; }
  const MembraneViscosity& viscosity() const { return viscosity_; }
  /// The radius of a sphere with the surface's area.
  double radius() const { return std::sqrt(sum_of(surface_->area_weights()) / (4 * pi)); }
  /// The rate of area strain that C gives for each unit of tension.
  double yielding() const { return constraint_ != nullptr ? omega_ / constraint_->modulus() : 0; }

  Index multiplier_rows() const {
    return constraint_ != nullptr ? weak_form_.multiplier_rows() : 0;
  }
  Index viscous_rows() const { return viscosity_.any() ? std::ssize(strains_) : 0; }

  /// The constraint's tension at the targets. The calls below take it with y, to save a transform.
  Scalars tension(const Vectors& y) const {
    return constraint_ != nullptr ? weak_form_.at_targets(y) : zeros<1>(std::ssize(strains_));
  }

  /// The force of the stresses on the fluid, per solid angle, as a state.
  Vectors force(const Vectors& y, const Scalars& tension) const {
    Vectors stresses =
        viscosity_.any() ? products(viscous_part(y), to_stresses_) : zeros(tension.size());
    for (Index i = 0; i < stresses.rows(); ++i) stresses(i, 2) += surface_->areas[i] * tension[i];
    return weak_form_.force_of(strains_, stresses);
  }

  /// The left-hand side of the stress laws, G u - C y.
  Vectors laws(const Vectors& u, const Vectors& y, const Scalars& tension) const {
    const Vectors rates = strain_rates(u);
    Vectors viscous(viscous_rows(), 3);
    const double* unknowns = y.data() + 3 * multiplier_rows();
    for (Index i = 0; i < viscous.size(); ++i)
      viscous.data()[i] = to_unknowns_.data()[i] * rates.data()[i] - unknowns[i];
    if (constraint_ == nullptr) return viscous;
    return joined(
        weak_form_.project(plus_scaled(area_rates(rates), -omega_, products(compliance_, tension))),
        viscous);
  }

  /// The laws' right-hand side. `imposed` is the motion by repulsion and filter, as a state.
  Vectors known_side(const Vectors& imposed) const {
    if (constraint_ == nullptr) return zeros(viscous_rows());
    const Scalars rates = constraint_->of_material(*surface_, area_rates(strain_rates(imposed)));
    return joined(
        weak_form_.project(plus_scaled(scaled(-1, rates), -omega_, constraint_->excess(*surface_))),
        zeros(viscous_rows()));
  }

  /// Two measures of the area strain that the tension does not account for: the root mean square of
  /// the part that a multiplier can represent, and the largest value of the rest.
  std::pair<double, double> constraint_errors(const Scalars& tension) const {
    const Scalars error =
        plus_scaled(products(compliance_, tension), -1, constraint_->excess(*surface_));
    const Vectors held = weak_form_.project(error);
    const Scalars rest =
        quotients(plus_scaled(error, -1, weak_form_.at_targets(held)), surface_->areas);
    return {frobenius_norm(held) / (radius() * radius()),
            std::sqrt(largest_of(products(rest, rest)))};
  }

 private:
  Vectors viscous_part(const Vectors& y) const {
    return row_range(y, multiplier_rows(), viscous_rows());
  }

  Vectors strain_rates(const Vectors& u) const { return weak_form_.strains_of(strains_, u); }

  /// The rate of change of the area per solid angle.
  Scalars area_rates(const Vectors& rates) const {
    return products(surface_->areas, column(rates, 2));
  }

  const SurfaceState* surface_;
  WeakForm weak_form_;
  MembraneViscosity viscosity_;
  const AreaConstraint* constraint_;
  double omega_;
  Scalars compliance_;
  /// E11 - E22, 2 E12 and E11 + E22 at each target, where E is the surface's rate of strain.
  AlignedVector<WeakForm::Strains> strains_;
  /// The factors from a rate of strain to a viscous unknown, and from that to a stress.
  Vectors to_unknowns_, to_stresses_;
};

}  // namespace pouflow::detail
