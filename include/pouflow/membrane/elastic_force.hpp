#pragma once

#include "pouflow/membrane/laws.hpp"
#include "pouflow/surface/node_surface.hpp"

namespace pouflow::detail {

/// The force of a hyperelastic membrane with Helfrich's bending and a surface tension, for a team
/// on any executor.
struct ElasticForce {
  /// At each node, the inverse metric (11, 12, 22) and the area of the stress-free shape. Null for
  /// a surface that exerts no force.
  const double* rest = nullptr;
  LawFormula law = {};
  double surface_tension = 0, bending_modulus = 0, spontaneous_curvature = 0;

  POUFLOW_INLINE static Index scratch_bytes(const DifferenceTables& differences) {
    return 16 * (8 * differences.size + Scratch::alignment) + differences.scratch_bytes(9);
  }

  /// The trace of the left Cauchy-Green tensor V^2, and the dilation: the ratio of areas.
  POUFLOW_INLINE static std::array<Wide, 2> strain(const std::array<Wide, 4>& at_rest,
                                                   const WideFrame& f) {
    return {f.metric().contracted(WideForm::at(at_rest.data())), f.area / at_rest[3]};
  }

  /// The tension is a V^2 + b P, with P the tangential projector. This gives a and b.
  template <std::copyable Number>
  POUFLOW_INLINE std::array<Number, 2> tensions(const Number& by_i1, const Number& by_i2,
                                                const Number& dilation) const {
    return {2 * by_i1 / dilation, 2 * dilation * by_i2 + surface_tension};
  }

  /// The force per solid angle at the nodes. It is the divergence on the parameter sphere of the
  /// Piola stress; docs/method.md has the formula. If there are `energies`, they replace the law.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void density(T team, const NodeSurface& surface,
                                                const StrainEnergy* energies, double* force) const {
    const Index count = surface.size();
    if (rest == nullptr) return set_zero(team, 3 * count, force);
    const bool bends = bending_modulus > 0;
    const Bends bending{team.scratch(3 * count), team.scratch(count), team.scratch(3 * count)};
    if (bends) {
      surface.second_fundamental_form(team, spontaneous_curvature, bending.form, bending.excess);
      surface.differences->gradient<1>(team, bending.excess, bending.slope);
    }
    double* const piola = team.scratch(9 * count);
    surface.for_each_frame(team, [&](Index node, const WideFrame& f) {
      WideForm t = tension_at(node, count, f, energies);
      const std::array<Wide, 2> shear =
          bends ? add_bending(bending, node, count, f, t) : std::array<Wide, 2>{0, 0};
      const WideVector first =
          f.area * (t.first * f.first + t.mixed * f.second + shear[0] * f.normal);
      const WideVector second =
          f.area * (t.mixed * f.first + t.second * f.second + shear[1] * f.normal);
      const WideVector x = first.x * f.sphere_first + second.x * f.sphere_second;
      const WideVector y = first.y * f.sphere_first + second.y * f.sphere_second;
      const WideVector z = first.z * f.sphere_first + second.z * f.sphere_second;
      set_rows(piola, count, node, std::array{x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z});
    });
    surface.differences->divergence<9>(team, piola, force);
  }

 private:
  /// The curvature's form, its excess h = 2 H - c0, and the gradient of h on the sphere.
  struct Bends {
    double *form, *excess, *slope;
  };

  /// The contravariant components of the tension.
  POUFLOW_INLINE WideForm tension_at(Index node, Index count, const WideFrame& f,
                                     const StrainEnergy* energies) const {
    const std::array<Wide, 4> at_rest = wide_rows<4>(rest, count, node);
    const auto [trace, dilation] = strain(at_rest, f);
    Wide by_i1, by_i2;
    for (int k = 0; k < Wide::size; ++k) {
      const StrainEnergy w =
          energies != nullptr ? energies[std::min(node + k, count - 1)]
                              : law(trace.lanes[k] - 2, dilation.lanes[k] * dilation.lanes[k] - 1);
      by_i1.lanes[k] = w.by_i1;
      by_i2.lanes[k] = w.by_i2;
    }
    const auto [a, b] = tensions(by_i1, by_i2, dilation);
    const WideForm g = f.inverse_metric();
    return {a * at_rest[0] + b * g.first, a * at_rest[1] + b * g.mixed,
            a * at_rest[2] + b * g.second};
  }

  /// Adds kappa (h^2 / 2 - h K) to the tension, with K the curvature. Returns the shear across the
  /// membrane, kappa grad h.
  POUFLOW_INLINE std::array<Wide, 2> add_bending(const Bends& bends, Index node, Index count,
                                                 const WideFrame& f, WideForm& tension) const {
    const double kappa = bending_modulus;
    const WideForm g = f.inverse_metric(),
                   b = WideForm::at(wide_rows<3>(bends.form, count, node).data());
    const Wide h = wide_rows<1>(bends.excess, count, node)[0];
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
    const WideVector slope = kappa * WideVector::at(wide_rows<3>(bends.slope, count, node).data());
    return raised(dot(slope, f.sphere_first), dot(slope, f.sphere_second));
  }
};

}  // namespace pouflow::detail
