#pragma once

#include <memory>
#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/stokes/device/ewald_work.hpp"
#include "pouflow/stokes/ewald/plan.hpp"

namespace pouflow::detail {

/// A particle-mesh Ewald sum on a device. It takes the host's plan and formulas, and so gives its
/// results to within rounding. It leaves out the long-range part unless the plan is whole.
class DeviceEwald {
 public:
  DeviceEwald(const Executor& executor, std::shared_ptr<const EwaldPlan> plan)
      : arena_(executor), plan_(std::move(plan)) {
    const CellLists& lists = plan_->lists;
    lists_ = {lists.grid,
              lists.cutoff,
              {lists.origin.x(), lists.origin.y(), lists.origin.z()},
              arena_.borrow(lists.targets),
              arena_.borrow(lists.images),
              arena_.borrow(lists.target_rows),
              arena_.borrow(lists.source_rows),
              arena_.borrow(lists.starts)};
    single_ = kernel<float>();
    full_ = kernel<double>();
    if (plan_->is_whole) load_mesh();
    arena_.send();
  }

  /// Adds the sum to a flow. All arrays are on the device.
  void add_to(double* flow, const StrengthArrays& strengths) const {
    if (plan_->lists.targets.rows() == 0) return;
    plan_->precision == Precision::single ? add_short_range(single_, strengths, flow)
                                          : add_short_range(full_, strengths, flow);
    if (plan_->is_whole) add_long_range(strengths, flow);
  }

  /// The same with arrays on the host.
  Vectors operator()(const EwaldStrengths& given) const {
    Arena copies(executor());
    StrengthArrays strengths;
    if (given.has_forces) strengths.forces = copies.borrow(given.forces);
    if (given.has_stresslets) {
      strengths.densities = copies.borrow(given.densities);
      strengths.normals = copies.borrow(given.normals);
    }
    copies.send();
    const Array<double> flow = executor().zeros(plan_->lists.targets.size());
    add_to(flow.data(), strengths);
    return executor().download(flow);
  }

 private:
  const Executor& executor() const { return arena_.executor(); }

  template <ItemWork Work>
  void launch(Index count, const Work& work) const {
    executor().launch_on_device(count, work);
  }

  template <std::floating_point Real>
  ShortRangeKernel<OneLane<Real>> kernel() {
    return {arena_.copy(ShortRangeKernel<OneLane<Real>>::polynomials_of(plan_->split)),
            plan_->split.degree()};
  }

  void load_mesh() {
    const MeshAxes& mesh = plan_->mesh;
    const Index count = plan_->sources.rows();
    // The device gets these very coordinates, so that it rounds them to the same nodes.
    Vectors places(count, 3);
    std::vector<Index> nodes(count);
    parallel_for(count, [&](Index i) {
      for (int k = 2; k >= 0; --k) {
        places(i, k) = mesh.coordinate(&plan_->sources(i, 0), k);
        nodes[i] = nodes[i] * mesh.size[k] + mesh.first_node(places(i, k), k);
      }
    });
    const Bins bins(nodes, mesh.nodes());
    sources_ = {arena_.copy(bins.starts), arena_.copy(bins.order),
                arena_.take<NumberPair>(3 * count * mesh.order), arena_.take<int>(count)};
    modes_ = {mesh, plan_->split.smooth_share(), plan_->lists.cutoff,
              arena_.copy(deconvolution_of(mesh))};
    const double* const there = arena_.copy(places.data(), places.size());
    arena_.send();
    launch(3 * count, MakeSplines{mesh, sources_, there});
  }

  template <std::floating_point Real>
  void add_short_range(const ShortRangeKernel<OneLane<Real>>& formula,
                       const StrengthArrays& strengths, double* flow) const {
    const auto rows = executor().array<ImageRow<Real>>(plan_->lists.images.rows());
    launch(rows.size(), StageImages<Real>{lists_, strengths, rows.data()});
    launch(plan_->lists.targets.rows(), SumNearImages<Real>{lists_, formula, rows.data(), flow});
  }

  void add_long_range(const StrengthArrays& strengths, double* flow) const {
    const MeshAxes& mesh = plan_->mesh;
    const auto moments = executor().array<SourceMoments>(plan_->sources.rows());
    const auto meshes = executor().array<NumberPair>(4 * mesh.nodes());
    NumberPair *const densities = meshes.data(), *const velocities = densities + 2 * mesh.nodes();
    const std::array<int, 3> size{mesh.size[0], mesh.size[1], mesh.size[2]};
    launch(moments.size(), MakeMoments{mesh, sources_, strengths, moments.data()});
    launch(mesh.nodes() / GatherDensities::width,
           GatherDensities{mesh, sources_, moments.data(), densities});
    executor().fft(size, 2, reinterpret_cast<double*>(densities), true);
    launch(mesh.nodes(), SolveModes{modes_, densities, velocities});
    executor().fft(size, 2, reinterpret_cast<double*>(velocities), false);
    launch(plan_->lists.targets.rows(), InterpolateVelocity{mesh, lists_, velocities, flow});
  }

  Arena arena_;
  std::shared_ptr<const EwaldPlan> plan_;
  CellArrays lists_{};
  ShortRangeKernel<OneLane<float>> single_{};
  ShortRangeKernel<OneLane<double>> full_{};
  MeshSources sources_{};
  ModeKernel modes_{};
};

}  // namespace pouflow::detail
