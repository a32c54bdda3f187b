#pragma once

#include <array>
#include <concepts>

#include "pouflow/support/rows.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"

namespace pouflow::detail {

/// Galerkin operators for series of spherical harmonics, with the targets as the quadrature rule.
/// A force made with them is the exact adjoint of the strain, so it cannot feed energy to a mode.
///
/// A *multiplier* is a scalar series, two degrees shorter than a state so that it does not lock the
/// motion. Its coefficients fill rows of three, so that it can stand below a state in one array.
class WeakForm {
 public:
  /// `targets` must outlive this object.
  WeakForm(int degree, const GaussGrid& targets) : degree_(degree), targets_(&targets) {}

  int degree() const { return degree_; }

  /// Three linear functions of a state's gradient at one target, such as its rates of strain.
  using Strains = std::array<TwoQuads, 3>;

  /// The function `component` . (gradient . `tangent`) at a target, with the gradient on the
  /// parameter sphere.
  TwoQuads strain(Index target, const Vector3& component, const Vector3& tangent) const {
    const auto [south, east] = targets_->components(target, tangent);
    const Quad padded(component.x(), component.y(), component.z(), 0);
    return side_by_side(south * padded, east * padded);
  }

  /// The values of each target's strains for a state.
  Vectors strains_of(const AlignedVector<Strains>& strains, const Vectors& state) const {
    // The transforms visit the targets out of order, which is slow for strains that are not cached.
    AlignedVector<TwoQuads> derivatives(strains.size());
    targets_->differentiate(state, [&](Index i, const TwoQuads& both) { derivatives[i] = both; });
    Vectors values(std::ssize(strains), 3);
    for (Index i = 0; i < values.rows(); ++i) {
      for (int k = 0; k < 3; ++k) values(i, k) = (strains[i][k] * derivatives[i]).sum();
    }
    return values;
  }

  /// Minus the adjoint of `strains_of`: the force of the stresses that work against the strains.
  Vectors force_of(const AlignedVector<Strains>& strains, const Vectors& stresses) const {
    AlignedVector<TwoQuads> fluxes(strains.size());
    for (Index i = 0; i < stresses.rows(); ++i) {
      fluxes[i] = -stresses(i, 0) * strains[i][0] - stresses(i, 1) * strains[i][1] -
                  stresses(i, 2) * strains[i][2];
    }
    return targets_->from_derivatives([&](Index i) { return fluxes[i]; });
  }

  Index multiplier_rows() const { return (multiplier_size() + 2) / 3; }

  /// The state whose first component is the multiplier in the first rows of an array.
  Vectors as_state(const Vectors& multiplier) const {
    Vectors state = zeros(Index{degree_ + 1} * (degree_ + 1));
    for (Index i = 0; i < multiplier_size(); ++i) state(i, 0) = multiplier.data()[i];
    return state;
  }

  Scalars at_targets(const Vectors& multiplier) const {
    Scalars values(targets_->points().rows());
    const auto row_of = [&](Index row) -> Quad { return Quad::Constant(multiplier.data()[row]); };
    targets_->synthesize(targets_->packing().packed(multiplier_size(), row_of),
                         [&](Index i, const Quad& value) { values[i] = value[0]; });
    return values;
  }

  /// The multiplier closest to some values at the targets.
  Vectors project(const Scalars& values) const {
    Vectors multiplier = zeros(multiplier_rows());
    targets_->packing().unpack(
        targets_->analyze<Quad>([&](Index i) -> Quad { return Quad::Constant(values[i]); }),
        multiplier_size(),
        [&](Index row, const Quad& value) { multiplier.data()[row] = value[0]; });
    return multiplier;
  }

  /// Each coefficient of a multiplier times a factor for its degree.
  template <std::invocable<int> Factor>
  Vectors scaled_by_degree(Vectors multiplier, const Factor& factor) const {
    for (int l = 0; l <= degree_ - 2; ++l) {
      const double value = factor(l);
      for (Index i = Harmonics::row(l, -l); i <= Harmonics::row(l, l); ++i)
        multiplier.data()[i] *= value;
    }
    return multiplier;
  }

 private:
  Index multiplier_size() const { return Index{degree_ - 1} * (degree_ - 1); }

  int degree_;
  const GaussGrid* targets_;
};

}  // namespace pouflow::detail
