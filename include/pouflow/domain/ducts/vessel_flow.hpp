#pragma once

#include <cmath>
#include <map>
#include <mutex>
#include <vector>

#include "pouflow/domain/ducts/container/revolution_mesh.hpp"
#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/stokes/backends/cpu.hpp"

namespace pouflow::detail {

/// The flow of unit rate through an empty vessel. Each slab of it that is not straight has
/// Stokeslets behind the wall, which are fitted when they are first needed.
class VesselFlow {
 public:
  VesselFlow(const Profile& profile, const WallAccuracy& accuracy)
      : profile_(profile),
        accuracy_{std::max(accuracy.tolerance / 10, 1e-7), INFINITY},
        length_(4 * profile.largest_radius()),
        // An axisymmetric disturbance falls like exp(-4.47 x / radius).
        margin_(profile.largest_radius() * accuracy_.e_folds() / 4.47) {}

  /// Whether the flow is Poiseuille's at every x between these two.
  bool is_uniform(double from, double to) const {
    return profile_.is_straight(from - margin_, to + margin_);
  }

  Vectors operator()(Vectors points) const {
    for (Index i = 0; i < points.rows(); ++i) points(i, 0) = profile_.folded(points(i, 0));
    Vectors flow = RevolutionMesh::lubrication_flow(profile_, points);
    std::map<double, std::vector<Index>> slabs;
    for (Index i = 0; i < points.rows(); ++i) {
      const double x = points(i, 0);
      if (!is_uniform(x, x)) slabs[length_ * std::round(x / length_)].push_back(i);
    }
    for (const auto& [middle, rows] : slabs) {
      const double reach = length_ / 2 + margin_;
      if (profile_.is_straight(middle - reach, middle + reach)) continue;
      const Vectors values = Cpu{}({sources(middle).view(), gather(points, rows)});
      for (Index k = 0; k < values.rows(); ++k) set_row(flow, rows[k], at(values, k));
    }
    return flow;
  }

 private:
  const SourceSet& sources(double middle) const {
    const std::lock_guard lock(mutex_);
    if (const auto found = fitted_.find(middle); found != fitted_.end()) return found->second;
    const Window window{length_ / 2, length_ / 2 + margin_, profile_.largest_radius() / 6,
                        accuracy_};
    const RevolutionMesh shape(profile_, window, middle, profile_.largest_radius());
    const ContainerMesh mesh = shape.mesh();
    const auto modes = mesh.symmetry.matrices(stokeslet_matrix, mesh.wall, mesh.outer, 1);
    const RowMatrix inverse =
        regularized_inverse(modes[0], column_sizes(modes), accuracy_.cutoff());
    Vectors strengths(mesh.outer.rows(), 3);
    const Vectors on_wall = shape.unit_flow(mesh.wall);
    for (Index i = 0; i < inverse.rows(); ++i)
      strengths.data()[i] = sum_of_products(&inverse(i, 0), on_wall.data(), inverse.cols());
    return fitted_[middle] = {translated(mesh.symmetry.orbits(mesh.outer), {middle, 0, 0}),
                              mesh.symmetry.orbits(strengths)};
  }

  const Profile& profile_;
  WallAccuracy accuracy_;
  double length_, margin_;
  mutable std::mutex mutex_;
  mutable std::map<double, SourceSet> fitted_;  // by the middle of the slab
};

}  // namespace pouflow::detail
