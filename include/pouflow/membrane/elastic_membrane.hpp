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

  bool can_wrinkle(const Geometry& geometry, const Scalars& tension) const override {
    if (options_.bending_modulus > 0 || !has_material_points_) return false;
    const MembraneState now = state(geometry, tension);
    // Ignore compression that is slight beside the largest tension, or beside the modulus.
    return now.least_tension() <
           -std::max(1e-2 * now.largest_tension(), 1e-3 * typical_modulus(law_));
  }

  /// The divergence on the parameter sphere of the Piola stress; docs/method.md has the formula.
  Vectors force_density(const Geometry& geometry) const override {
    const bool bends = options_.bending_modulus > 0;
    const Bends bending = bends ? bends_of(geometry) : Bends{};
    const Energies energies = batch_energies(geometry);
    Tensors piola(geometry.size(), 9);
    geometry.for_each([&](Index node, const WideFrame& f) {
      WideForm t = tension_at(node, f, energies);
      const std::array<Wide, 2> shear =
          bends ? add_bending(bending, node, f, t) : std::array<Wide, 2>{0, 0};
      const WideVector first =
          f.area * (t.first * f.first + t.mixed * f.second + shear[0] * f.normal);
      const WideVector second =
          f.area * (t.mixed * f.first + t.second * f.second + shear[1] * f.normal);
      const WideVector x = first.x * f.sphere_first + second.x * f.sphere_second;
      const WideVector y = first.y * f.sphere_first + second.y * f.sphere_second;
      const WideVector z = first.z * f.sphere_first + second.z * f.sphere_second;
      set_rows(piola, node, std::array{x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z}.data());
    });
    return geometry.differences->divergence(piola);
  }

  MembraneState state(const Geometry& geometry, const Scalars& tension) const override {
    const Scalars& weights = geometry.grids().weights();
    const Energies energies = batch_energies(geometry);
    MembraneState result{Field<2>(geometry.size(), 2), Scalars(geometry.size())};
    const Field<2> strains = strains_of(geometry);
    for (Index i = 0; i < geometry.size(); ++i) {
      const double trace = strains(i, 0), dilation = strains(i, 1);
      const StrainEnergy w = energy_at(i, trace, dilation, energies);
      const auto [elastic, isotropic] = tensions_of(w.by_i1, w.by_i2, dilation);
      const auto squared_stretches = eigenvalues(trace, dilation * dilation);
      for (int k = 0; k < 2; ++k)
        result.tensions(i, k) =
            elastic * squared_stretches[k] + isotropic + (tension.size() > 0 ? tension[i] : 0);
      result.area_strain[i] = dilation - 1;
      result.elastic_energy +=
          weights[i] * rest_(i, 3) * (w.value + options_.surface_tension * dilation);
    }
    if (options_.bending_modulus > 0) {
      const Scalars excess = excess_curvature(geometry.second_fundamental_form().second);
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
  using Energies = std::vector<StrainEnergy>;

  /// The curvature's form, its excess h = 2 H - c0, and the gradient of h on the sphere.
  struct Bends {
    Field<3> form;
    Scalars excess;
    Vectors slope;
  };

  /// The trace of the left Cauchy-Green tensor V^2, and the dilation: the ratio of areas.
  std::array<Wide, 2> strain_at(Index node, const WideFrame& f) const {
    const std::array<Wide, 4> rest = wide_rows(rest_, node);
    return {f.metric().contracted(WideForm::at(rest.data())), f.area / rest[3]};
  }

  Field<2> strains_of(const Geometry& geometry) const {
    Field<2> strains(geometry.size(), 2);
    geometry.for_each([&](Index node, const WideFrame& f) {
      set_rows(strains, node, strain_at(node, f).data());
    });
    return strains;
  }

  /// The strain energies at all nodes if the law is a `BatchLaw`; otherwise empty.
  Energies batch_energies(const Geometry& geometry) const {
    const BatchLaw& law = Internals::of(law_).batch;
    if (!law.energies) return {};
    const Field<2> strains = strains_of(geometry);
    BatchLaw::Invariants invariants(geometry.size());
    for (Index i = 0; i < geometry.size(); ++i)
      invariants[i] = {strains(i, 0) - 2, strains(i, 1) * strains(i, 1) - 1};
    return law.energies(invariants);
  }

  StrainEnergy energy_at(Index i, double trace, double dilation, const Energies& energies) const {
    return energies.empty() ? law_(trace - 2, dilation * dilation - 1) : energies[i];
  }

  /// The tension is a V^2 + b P, with P the tangential projector. This gives a and b.
  template <std::copyable Number>
  std::array<Number, 2> tensions_of(const Number& by_i1, const Number& by_i2,
                                    const Number& dilation) const {
    return {2 * by_i1 / dilation, 2 * dilation * by_i2 + options_.surface_tension};
  }

  /// The contravariant components of the tension.
  WideForm tension_at(Index node, const WideFrame& f, const Energies& energies) const {
    const std::array<Wide, 4> rest = wide_rows(rest_, node);
    const auto [trace, dilation] = strain_at(node, f);
    Wide by_i1 = 0, by_i2 = 0;
    for (Index k = 0; k < std::min<Index>(Wide::size, rest_.rows() - node); ++k) {
      const StrainEnergy w = energy_at(node + k, trace.lanes[k], dilation.lanes[k], energies);
      by_i1.lanes[k] = w.by_i1;
      by_i2.lanes[k] = w.by_i2;
    }
    const auto [a, b] = tensions_of(by_i1, by_i2, dilation);
    const WideForm g = f.inverse_metric();
    return {a * rest[0] + b * g.first, a * rest[1] + b * g.mixed, a * rest[2] + b * g.second};
  }

  Bends bends_of(const Geometry& geometry) const {
    auto [form, trace] = geometry.second_fundamental_form();
    Bends bends{std::move(form), excess_curvature(std::move(trace)), {}};
    bends.slope = geometry.differences->gradient(bends.excess);
    return bends;
  }

  /// Adds kappa (h^2 / 2 - h K) to the tension, with K the curvature. Returns the shear across the
  /// membrane, kappa grad h.
  std::array<Wide, 2> add_bending(const Bends& bends, Index node, const WideFrame& f,
                                  WideForm& tension) const {
    const double kappa = options_.bending_modulus;
    const WideForm g = f.inverse_metric(), b = WideForm::at(wide_rows(bends.form, node).data());
    const Wide h = wide_rows(bends.excess, node)[0];
    const auto raised = [&](const Wide& first, const Wide& second) {
      return std::array{g.first * first + g.mixed * second, g.mixed * first + g.second * second};
    };
    const auto [b11, b21] = raised(b.first, b.mixed);
    const auto [b12, b22] = raised(b.mixed, b.second);
    const auto [k11, k12] = raised(b11, b12);
    const Wide k22 = raised(b21, b22)[1];
    tension = {tension.first + kappa * h * (0.5 * h * g.first - k11),
               tension.mixed + kappa * h * (0.5 * h * g.mixed - k12),
               tension.second + kappa * h * (0.5 * h * g.second - k22)};
    const WideVector slope = kappa * WideVector::at(wide_rows(bends.slope, node).data());
    return raised(dot(slope, f.sphere_first), dot(slope, f.sphere_second));
  }

  /// From 2 H to 2 H - c0.
  Scalars excess_curvature(Scalars trace) const {
    for (Index i = 0; i < trace.size(); ++i) trace[i] -= options_.spontaneous_curvature;
    return trace;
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
