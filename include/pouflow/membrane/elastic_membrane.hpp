#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/membrane/laws.hpp"
#include "pouflow/membrane/membrane_model.hpp"

namespace pouflow {

/// A membrane's properties other than its elastic law.
struct MembraneOptions {
  /// kappa in Helfrich's energy per area, (kappa / 2) (2 H - c0)^2, with H the mean curvature.
  double bending_modulus = 0;
  /// c0 in the bending energy per area, (kappa / 2) (2 H - c0)^2. It is an inverse length.
  double spontaneous_curvature = 0;
  /// A uniform isotropic tension (force per length), added to the elastic one.
  double surface_tension = 0;

  /// Throws an `InputError` if a value is out of range.
  void validate() const {
    detail::require_not_negative(bending_modulus, "bending_modulus");
    detail::require_finite(spontaneous_curvature, "spontaneous_curvature");
    detail::require_not_negative(surface_tension, "surface_tension");
  }
};

namespace detail {

/// A hyperelastic law about a stress-free shape, with Helfrich's bending and a surface tension. It
/// may also have a viscosity and an area constraint, whose stresses the solver finds.
class ElasticMembrane final : public MembraneModel {
 public:
  ElasticMembrane(Law law, const MembraneOptions& options, const Geometry& stress_free,
                  const MembraneViscosity& viscosity = {},
                  std::optional<AreaConstraint> constraint = {})
      : law_(std::move(law)),
        options_(options),
        viscosity_(viscosity),
        constraint_(std::move(constraint)),
        has_material_points_(detail::has_material_points(law_)),
        rest_(stress_free.map<4>([](Index, const Frame& f) {
          const Vector3 first = f.first_dual();
          const Vector3 second = f.second_dual();
          return std::array{dot(first, first), dot(first, second), dot(second, second), f.area};
        })) {}

  MembraneViscosity viscosity() const override { return viscosity_; }
  const AreaConstraint* area_constraint() const override {
    return constraint_ ? &*constraint_ : nullptr;
  }
  bool has_material_points() const override { return has_material_points_; }

  double relaxation_modulus(double radius) const override {
    return std::max({typical_modulus(law_), options_.surface_tension,
                     options_.bending_modulus / (radius * radius)});
  }

  bool resists_wrinkles() const override {
    return options_.bending_modulus > 0 || !has_material_points_;
  }

  bool can_wrinkle(const Geometry& geometry, const Scalars& tension) const override {
    if (resists_wrinkles()) return false;
    const MembraneState now = state(geometry, tension);
    // Ignore compression that is slight beside the largest tension, or beside the modulus.
    return now.least_tension() <
           -std::max(1e-2 * now.largest_tension(), 1e-3 * typical_modulus(law_));
  }

  ElasticForce force(Arena& arena) const override {
    return {arena.borrow(rest_), Internals::of(law_).formula.value_or(LawFormula{}),
            options_.surface_tension, options_.bending_modulus, options_.spontaneous_curvature};
  }

  bool has_users_law() const override { return !Internals::of(law_).formula; }

  std::vector<StrainEnergy> energies(const Geometry& geometry) const override {
    return energies_of(strains_of(geometry));
  }

  MembraneState state(const Geometry& geometry, const Scalars& tension) const override {
    const Scalars& weights = geometry.grids().weights();
    MembraneState result{Field<2>(geometry.size(), 2), Scalars(geometry.size())};
    const Field<2> strains = strains_of(geometry);
    const std::vector<StrainEnergy> of_law = energies_of(strains);
    const ElasticForce formulas{.surface_tension = options_.surface_tension};
    for (Index i = 0; i < geometry.size(); ++i) {
      const double trace = strains(i, 0), dilation = strains(i, 1);
      const StrainEnergy w = of_law[i];
      const auto [elastic, isotropic] = formulas.tensions(w.by_i1, w.by_i2, dilation);
      const auto squared_stretches = eigenvalues(trace, dilation * dilation);
      for (int k = 0; k < 2; ++k)
        result.tensions(i, k) =
            elastic * squared_stretches[k] + isotropic + (tension.size() > 0 ? tension[i] : 0);
      result.area_strain[i] = dilation - 1;
      result.elastic_energy +=
          weights[i] * rest_(i, 3) * (w.value + options_.surface_tension * dilation);
    }
    if (options_.bending_modulus > 0) {
      const Scalars excess = excess_curvature(geometry);
      const Scalars areas = geometry.areas();
      for (Index i = 0; i < geometry.size(); ++i) {
        result.bending_energy +=
            options_.bending_modulus / 2 * excess[i] * excess[i] * areas[i] * weights[i];
      }
    }
    if (!constraint_) return result;
    const Scalars areas = geometry.area_weights();
    double rest_area = 0;
    for (Index i = 0; i < areas.size(); ++i) {
      const double dilation = 1 + result.area_strain[i];
      rest_area += areas[i] / dilation;
      result.elastic_energy += constraint_->energy(tension[i], dilation) * areas[i] / dilation;
    }
    // Where the nodes slide, only the strain of the whole surface is known.
    if (!has_material_points_)
      result.area_strain = filled<1>(areas.size(), sum_of(areas) / rest_area - 1);
    return result;
  }

 private:
  Field<2> strains_of(const Geometry& geometry) const {
    const Index count = geometry.size();
    Field<2> strains(count, 2);
    geometry.view().for_each_frame(ThreadTeam(nullptr, 0), [&](Index node, const WideFrame& f) {
      set_rows(strains.data(), count, node,
               ElasticForce::strain(wide_rows<4>(rest_.data(), count, node), f));
    });
    return strains;
  }

  std::vector<StrainEnergy> energies_of(const Field<2>& strains) const {
    BatchLaw::Invariants invariants(strains.rows());
    for (Index i = 0; i < strains.rows(); ++i)
      invariants[i] = {strains(i, 0) - 2, strains(i, 1) * strains(i, 1) - 1};
    if (const BatchLaw& batch = Internals::of(law_).batch; batch.energies)
      return batch.energies(invariants);
    std::vector<StrainEnergy> result(invariants.size());
    parallel_for(strains.rows(),
                 [&](Index i) { result[i] = law_(invariants[i][0], invariants[i][1]); });
    return result;
  }

  /// 2 H - c0 at the nodes.
  Scalars excess_curvature(const Geometry& geometry) const {
    const NodeSurface surface = geometry.view();
    Scalars excess(geometry.size());
    as_team(ElasticForce::scratch_bytes(*surface.differences), [&](ThreadTeam team) {
      double* const forms = team.scratch(3 * geometry.size());
      surface.second_fundamental_form(team, options_.spontaneous_curvature, forms, excess.data());
    });
    return excess;
  }

  Law law_;
  MembraneOptions options_;
  MembraneViscosity viscosity_;
  std::optional<AreaConstraint> constraint_;
  bool has_material_points_;
  Field<4> rest_;  // the inverse metric (11, 12, 22) and the area of the stress-free shape
};

}  // namespace detail
}  // namespace pouflow
