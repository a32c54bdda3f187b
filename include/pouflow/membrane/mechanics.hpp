#pragma once

#include <utility>

#include "pouflow/membrane/laws.hpp"
#include "pouflow/surface/geometry.hpp"

namespace pouflow::detail {

struct Material {
  Law law;
  double bending_modulus = 0;
  double spontaneous_curvature = 0;
  double surface_tension = 0;
};

/// What a membrane's shape says of its strain, stress and energy.
struct MembraneState {
  Field<2> tensions;  // principal, smaller first, without bending
  Scalars area_strain;
  double elastic_energy = 0;
  double bending_energy = 0;
};

/// A material with its stress-free shape.
class Mechanics {
 public:
  Mechanics(Material material, const Geometry& stress_free)
      : material_(std::move(material)), rest_(stress_free.map<4>([](Index, const Frame& f) {
          const Vector3 first = f.first_dual();
          const Vector3 second = f.second_dual();
          return Eigen::Vector4d(first.dot(first), first.dot(second), second.dot(second), f.area);
        })) {}

  const Material& material() const { return material_; }

  /// The force on the fluid per solid angle: the sphere divergence of the Piola stress.
  Vectors force_density(const Geometry& geometry) const {
    const bool bends = material_.bending_modulus > 0;
    const Tensors curvature = bends ? geometry.normal_gradient() : Tensors();
    const Scalars excess = excess_curvature(curvature);
    const Vectors slope = bends ? geometry.surface_gradient(excess) : Vectors();
    return geometry.differences->divergence(geometry.map<9>([&](Index i, const Frame& f) {
      const Stress stress = stress_at(i, f);
      const Vector3 first_dual = f.first_dual();
      const Vector3 second_dual = f.second_dual();
      Vector3 first = stress.elastic * (rest_(i, 0) * f.first + rest_(i, 1) * f.second) +
                      stress.isotropic * first_dual;
      Vector3 second = stress.elastic * (rest_(i, 1) * f.first + rest_(i, 2) * f.second) +
                       stress.isotropic * second_dual;
      if (bends) {
        const double h = excess[i];
        const Matrix3 bending =
            material_.bending_modulus * (h * h / 2 * Matrix3::Identity() - h * at(curvature, i) +
                                         f.normal * at(slope, i).transpose());
        first += bending * first_dual;
        second += bending * second_dual;
      }
      return Matrix3((f.area * first) * f.sphere.first.transpose() +
                     (f.area * second) * f.sphere.second.transpose());
    }));
  }

  MembraneState state(const Geometry& geometry) const {
    const Scalars& weights = geometry.cover().weights();
    MembraneState result{Field<2>(geometry.size(), 2), Scalars(geometry.size())};
    for (Index i = 0; i < geometry.size(); ++i) {
      const Frame f = geometry.frame(i);
      const Stress s = stress_at(i, f);
      result.tensions.row(i) =
          s.elastic * eigenvalues(s.trace, s.dilation * s.dilation).array() + s.isotropic;
      result.area_strain[i] = s.dilation - 1;
      result.elastic_energy +=
          weights[i] * (s.energy * rest_(i, 3) + material_.surface_tension * f.area);
    }
    if (material_.bending_modulus > 0) {
      result.bending_energy = material_.bending_modulus / 2 *
                              excess_curvature(geometry.normal_gradient())
                                  .cwiseAbs2()
                                  .dot(geometry.areas().cwiseProduct(weights));
    }
    return result;
  }

 private:
  /// T = elastic V^2 + isotropic P, where V^2 has the trace `trace`.
  struct Stress {
    double elastic, isotropic, trace, dilation, energy;
  };

  Stress stress_at(Index i, const Frame& f) const {
    const double trace = rest_(i, 0) * f.first.squaredNorm() +
                         2 * rest_(i, 1) * f.first.dot(f.second) +
                         rest_(i, 2) * f.second.squaredNorm();
    const double dilation = f.area / rest_(i, 3);
    const StrainEnergy w = material_.law(trace - 2, dilation * dilation - 1);
    return {2 * w.by_i1 / dilation, 2 * dilation * w.by_i2 + material_.surface_tension, trace,
            dilation, w.value};
  }

  Scalars excess_curvature(const Tensors& curvature) const {
    return traces(curvature).array() - material_.spontaneous_curvature;
  }

  Material material_;
  Field<4> rest_;  // the inverse metric (11, 12, 22) and the area of the stress-free shape
};

}  // namespace pouflow::detail
