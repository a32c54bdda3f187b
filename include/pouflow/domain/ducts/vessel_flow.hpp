#pragma once

#include <cmath>
#include <map>
#include <mutex>
#include <vector>

#include "pouflow/domain/ducts/container/revolution_mesh.hpp"
#include "pouflow/domain/ducts/vessel_slabs.hpp"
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
    const VesselSlabs all = slabs(profile_.spline());
    std::map<Index, std::vector<Index>> rows_in;
    for (Index i = 0; i < points.rows(); ++i) {
      points(i, 0) = all.profile.folded(points(i, 0));
      if (const Index slab = all.slab_of(points(i, 0)); slab != VesselSlabs::none)
        rows_in[slab].push_back(i);
    }
    Vectors flow = RevolutionMesh::lubrication_flow(profile_, points);
    for (const auto& [slab, rows] : rows_in) {
      const Vectors values = Cpu{}({fit(all.middle(slab)).sources.view(), gather(points, rows)});
      for (Index k = 0; k < values.rows(); ++k) set_row(flow, rows[k], at(values, k));
    }
    return flow;
  }

  const ProfileSpline& spline_on(const Executor& executor) const {
    return spline_.on(executor, [&](Arena& arena) { return profile_.spline(arena); }).here;
  }

  /// On a device, puts `factor` times the flow into the rows of those `TargetsAndCenters` where it
  /// is not Poiseuille's.
  void replace_near_bends(const SurfaceBatch& surfaces, double factor, double* flow) const {
    const std::vector<double>& knots = profile_.knots();
    if (profile_.is_straight(knots.front(), knots.back())) return;
    const Executor& executor = surfaces.executor();
    const VesselSlabs all = slabs(spline_on(executor));
    const double end = std::max(knots.back(), knots.front() + profile_.period()) + margin_;
    std::vector<Index> job_of(static_cast<Index>(end / length_ - all.first) + 2);
    const Array<Index> there = executor.zeros<Index>(std::ssize(job_of));
    SumSlabs work{all, TargetsAndCenters(surfaces), there.data(), factor, flow};
    executor.launch_on_device(work.points.size, work);
    executor.copy_out(job_of.data(), there.data(), there.size());
    std::vector<SourceJob> jobs;
    Index count = 0;
    for (Index slab = 0; slab < there.size(); ++slab) {
      if (std::exchange(job_of[slab], std::ssize(jobs)) == 0) continue;
      const SourceArrays& sources = fit(all.middle(slab)).on(executor);
      jobs.emplace_back(std::exchange(count, count + sources.count), sources,
                        Vector3(all.middle(slab), 0, 0), length_);
    }
    if (jobs.empty()) return;
    Arena arena(executor);
    work.sources = SourceSums::in(arena, std::ssize(jobs), count, Precision::full);
    executor.copy_in(work.sources.jobs, jobs.data(), std::ssize(jobs));
    executor.copy_in(there.data(), job_of.data(), there.size());
    work.sources.stage(executor);
    executor.launch_on_device(work.points.size, work);
  }

 private:
  struct Fit {
    SourceSet sources;
    Resident<SourceArrays> resident = {};

    const SourceArrays& on(const Executor& executor) const {
      const auto copy = [&](Arena& arena) {
        return SourceArrays{sources.points.rows(), arena.borrow(sources.points),
                            arena.borrow(sources.strengths)};
      };
      return resident.on(executor, copy).here;
    }
  };

  VesselSlabs slabs(const ProfileSpline& spline) const {
    return {spline, length_, margin_, std::floor((profile_.knots().front() - margin_) / length_)};
  }

  const Fit& fit(double middle) const {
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
    return fitted_[middle] = {{translated(mesh.symmetry.orbits(mesh.outer), {middle, 0, 0}),
                               mesh.symmetry.orbits(strengths)}};
  }

  const Profile& profile_;
  WallAccuracy accuracy_;
  double length_, margin_;
  Resident<ProfileSpline> spline_;
  mutable std::mutex mutex_;
  mutable std::map<double, Fit> fitted_;  // by the middle of the slab
};

}  // namespace pouflow::detail
