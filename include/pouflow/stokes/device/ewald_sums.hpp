#pragma once

#include <memory>
#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/runtime/executor/counting.hpp"
#include "pouflow/stokes/device/ewald_planning.hpp"
#include "pouflow/stokes/device/ewald_work.hpp"
#include "pouflow/stokes/ewald/plan.hpp"

namespace pouflow::detail {

/// A particle-mesh Ewald sum that is planned and summed on a device. It has the host's parameters
/// and formulas, and so gives its results to within rounding.
class DeviceEwald {
 public:
  struct Request {
    Lattice lattice;
    EwaldParameters parameters;
    /// Of the short-range part.
    Precision precision;
    /// It holds all targets.
    Bounds region;
    bool has_long_range = true;
  };

  /// The points are on the device, and lie in the home cell.
  DeviceEwald(const Executor& executor, const Request& request, const Array<double>& sources,
              const Array<double>& targets)
      : arena_(executor),
        request_(request),
        source_count_(sources.size() / 3),
        target_count_(targets.size() / 3) {
    if (target_count_ == 0) return;
    const EwaldSplit split(request.parameters.bandwidth, request.parameters.degree);
    const double cutoff = request.parameters.cutoff;
    const Bounds region = request.region.widened(cutoff);
    const Vector3 origin = region.center();
    images_ = sorted_images(request.lattice, region, sources);
    targets_ = sorted_images({}, region, targets);
    lists_ = {CellGrid::covering(region, cutoff),
              cutoff,
              {origin.x(), origin.y(), origin.z()},
              targets_.places.data(),
              images_.places.data(),
              targets_.rows.data(),
              images_.rows.data(),
              images_.starts.data()};
    single_ = kernel<float>(split);
    full_ = kernel<double>(split);
    if (request.has_long_range) plan_mesh(split, sources);
    arena_.send();
  }

  /// Adds the sum to a flow. All arrays are on the device.
  void add_to(double* flow, const StrengthArrays& strengths) const {
    if (target_count_ == 0) return;
    request_.precision == Precision::single ? add_short_range(single_, strengths, flow)
                                            : add_short_range(full_, strengths, flow);
    if (request_.has_long_range) add_long_range(strengths, flow);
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
    const Array<double> flow = executor().zeros(3 * target_count_);
    add_to(flow.data(), strengths);
    return executor().download(flow);
  }

 private:
  const Executor& executor() const { return arena_.executor(); }

  template <ItemWork Work>
  void launch(Index count, const Work& work) const {
    executor().launch_on_device(count, work);
  }

  /// The arrays of `CellLists` for some points.
  struct Sorted {
    Array<double> places;
    Array<Index> rows, starts;
  };

  Sorted sorted_images(const Lattice& lattice, const Bounds& region,
                       const Array<double>& points) const {
    const double cutoff = request_.parameters.cutoff;
    const Array<Index> firsts = executor().array<Index>(points.size() / 3 + 1);
    ListImages list{lattice,       region,       cutoff, CellGrid::covering(region, cutoff),
                    points.data(), firsts.data()};
    launch(points.size() / 3, list);
    const Index count = scan(executor(), firsts);
    const Array<double> places = executor().array(3 * count);
    const Array<Index> cells = executor().array<Index>(count),
                       rows = executor().array<Index>(count);
    list.places = places.data();
    list.cells = cells.data();
    list.rows = rows.data();
    launch(points.size() / 3, list);
    const DeviceBins bins(executor(), cells, list.grid.size());
    Sorted sorted{executor().array(3 * count), executor().array<Index>(count), bins.starts};
    launch(count, SortImages{bins.order.data(), rows.data(), places.data(), sorted.rows.data(),
                             sorted.places.data()});
    return sorted;
  }

  template <std::floating_point Real>
  ShortRangeKernel<OneLane<Real>> kernel(const EwaldSplit& split) {
    return {arena_.copy(ShortRangeKernel<OneLane<Real>>::polynomials_of(split)), split.degree()};
  }

  void plan_mesh(const EwaldSplit& split, const Array<double>& sources) {
    const MeshAxes mesh = mesh_axes(request_.lattice, request_.parameters);
    const Array<double> places = executor().array(sources.size());
    const Array<Index> nodes = executor().array<Index>(source_count_);
    launch(source_count_, PlaceOnMesh{mesh, sources.data(), places.data(), nodes.data()});
    by_node_ = DeviceBins(executor(), nodes, mesh.nodes());
    sources_ = {by_node_.starts.data(), by_node_.order.data(),
                arena_.take<NumberPair>(3 * source_count_ * mesh.order),
                arena_.take<int>(source_count_)};
    launch(3 * source_count_, MakeSplines{mesh, sources_, places.data()});
    modes_ = {mesh, split.smooth_share(), lists_.cutoff, arena_.copy(deconvolution_of(mesh))};
  }

  template <std::floating_point Real>
  void add_short_range(const ShortRangeKernel<OneLane<Real>>& formula,
                       const StrengthArrays& strengths, double* flow) const {
    const auto rows = executor().array<ImageRow<Real>>(images_.rows.size());
    launch(rows.size(), StageImages<Real>{lists_, strengths, rows.data()});
    launch(target_count_, SumNearImages<Real>{lists_, formula, rows.data(), flow});
  }

  void add_long_range(const StrengthArrays& strengths, double* flow) const {
    const MeshAxes& mesh = modes_.mesh;
    const auto moments = executor().array<SourceMoments>(source_count_);
    const auto meshes = executor().array<NumberPair>(4 * mesh.nodes());
    NumberPair *const densities = meshes.data(), *const velocities = densities + 2 * mesh.nodes();
    const std::array<int, 3> size{mesh.size[0], mesh.size[1], mesh.size[2]};
    launch(moments.size(), MakeMoments{mesh, sources_, strengths, moments.data()});
    launch(mesh.nodes() / GatherDensities::width,
           GatherDensities{mesh, sources_, moments.data(), densities});
    executor().fft(size, 2, reinterpret_cast<double*>(densities), true);
    launch(mesh.nodes(), SolveModes{modes_, densities, velocities});
    executor().fft(size, 2, reinterpret_cast<double*>(velocities), false);
    launch(target_count_, InterpolateVelocity{mesh, lists_, velocities, flow});
  }

  Arena arena_;
  Request request_;
  Index source_count_, target_count_;
  Sorted images_, targets_;
  DeviceBins by_node_;
  CellArrays lists_{};
  ShortRangeKernel<OneLane<float>> single_{};
  ShortRangeKernel<OneLane<double>> full_{};
  MeshSources sources_{};
  ModeKernel modes_{};
};

}  // namespace pouflow::detail
