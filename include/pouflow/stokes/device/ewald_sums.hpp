#pragma once

#include <array>
#include <concepts>
#include <map>
#include <memory>
#include <vector>

#include "pouflow/stokes/device/ewald_work.hpp"
#include "pouflow/stokes/device/link.hpp"
#include "pouflow/stokes/ewald/plan.hpp"

namespace pouflow::detail {

/// Particle-mesh Ewald sums on a device. They take the host's parameters and formulas, and so give
/// its results to within rounding.
template <Device D>
class EwaldSums {
 public:
  explicit EwaldSums(DeviceLink<D>& link) : link_(&link) {}

  Vectors operator()(const std::shared_ptr<const EwaldPlan>& plan, const EwaldStrengths& given) {
    if (loaded_.lock() != plan) {
      loaded_.reset();  // in case the device runs out of memory
      load_lists(plan->lists);
      if (plan->is_whole) load_mesh(*plan);
      loaded_ = plan;
    }
    StrengthArrays strengths;
    if (given.has_forces) strengths.forces = link_->upload(forces_, given.forces);
    if (given.has_stresslets) {
      strengths.densities = link_->upload(densities_, given.densities);
      strengths.normals = link_->upload(normals_, given.normals);
    }
    Vectors result(plan->lists.targets.rows(), 3);
    auto* flow = flow_.template reserve<double>(result.size());
    if (plan->precision == Precision::single) {
      sum_short_range<float>(*plan, strengths, flow);
    } else {
      sum_short_range<double>(*plan, strengths, flow);
    }
    if (plan->is_whole) add_long_range(*plan, strengths, flow);
    parallel_copy(link_->download(flow, result.size()), result.size(), result.data());
    return result;
  }

 private:
  using Memory = typename DeviceLink<D>::Memory;

  void load_lists(const CellLists& lists) {
    lists_ = {lists.grid,
              lists.cutoff,
              {lists.origin.x(), lists.origin.y(), lists.origin.z()},
              link_->upload(targets_, lists.targets),
              link_->upload(images_, lists.images),
              link_->upload(target_rows_, lists.target_rows),
              link_->upload(source_rows_, lists.source_rows),
              link_->upload(cell_starts_, lists.starts)};
  }

  void load_mesh(const EwaldPlan& plan) {
    const MeshAxes& mesh = plan.mesh;
    const Index count = plan.sources.rows();
    // The device gets these very coordinates, so that it rounds them to the same nodes.
    auto* places = link_->template staging<double>(3 * count);
    std::vector<Index> nodes(count);
    parallel_for(count, [&](Index i) {
      for (int k = 2; k >= 0; --k) {
        places[3 * i + k] = mesh.coordinate(&plan.sources(i, 0), k);
        nodes[i] = nodes[i] * mesh.size[k] + mesh.first_node(places[3 * i + k], k);
      }
    });
    const auto* there = link_->template send<double>(places_, 3 * count);
    const Bins bins(nodes, mesh.nodes());
    sources_ = {link_->upload(node_starts_, bins.starts), link_->upload(mesh_rows_, bins.order),
                splines_.template reserve<NumberPair>(3 * count * mesh.order),
                first_nodes_.template reserve<int>(count)};
    link_->launch(3 * count, MakeSplines{mesh, sources_, there});
    modes_ = {mesh, plan.split.smooth_share(), plan.lists.cutoff,
              link_->upload(deconvolution_, deconvolution_of(mesh))};
  }

  template <std::floating_point Real>
  void sum_short_range(const EwaldPlan& plan, const StrengthArrays& strengths, double* flow) {
    using Kernel = ShortRangeKernel<OneLane<Real>>;
    const Kernel kernel{link_->upload(polynomials_, Kernel::polynomials_of(plan.split)),
                        plan.split.degree()};
    auto* rows = image_rows_.template reserve<ImageRow<Real>>(plan.lists.images.rows());
    link_->launch(plan.lists.images.rows(), StageImages<Real>{lists_, strengths, rows});
    link_->launch(plan.lists.targets.rows(), SumNearImages<Real>{lists_, kernel, rows, flow});
  }

  void add_long_range(const EwaldPlan& plan, const StrengthArrays& strengths, double* flow) {
    const MeshAxes& mesh = plan.mesh;
    auto* moments = moments_.template reserve<SourceMoments>(plan.sources.rows());
    auto* densities = meshes_.template reserve<NumberPair>(4 * mesh.nodes());
    NumberPair* velocities = densities + 2 * mesh.nodes();
    typename D::Fft& fft = fft_for(mesh);
    link_->launch(plan.sources.rows(), MakeMoments{mesh, sources_, strengths, moments});
    link_->launch(mesh.nodes() / GatherDensities::width,
                  GatherDensities{mesh, sources_, moments, densities});
    fft.forward(reinterpret_cast<double*>(densities));
    link_->launch(mesh.nodes(), SolveModes{modes_, densities, velocities});
    fft.backward(reinterpret_cast<double*>(velocities));
    link_->launch(plan.lists.targets.rows(), InterpolateVelocity{mesh, lists_, velocities, flow});
  }

  /// A run and its coarse run take turns with different meshes, and planning a transform is slow.
  typename D::Fft& fft_for(const MeshAxes& mesh) {
    constexpr std::size_t most_kept = 4;
    const std::array<int, 3> size{mesh.size[0], mesh.size[1], mesh.size[2]};
    if (!ffts_.contains(size) && ffts_.size() == most_kept) ffts_.clear();
    return ffts_.try_emplace(size, size, 2).first->second;
  }

  DeviceLink<D>* link_;
  std::map<std::array<int, 3>, typename D::Fft> ffts_;

  // The plan that the device holds.
  std::weak_ptr<const EwaldPlan> loaded_;
  CellArrays lists_{};
  MeshSources sources_{};
  ModeKernel modes_{};
  Memory targets_, images_, target_rows_, source_rows_, cell_starts_;
  Memory places_, node_starts_, mesh_rows_, splines_, first_nodes_, deconvolution_;

  Memory forces_, densities_, normals_, polynomials_, image_rows_, moments_, meshes_, flow_;
};

}  // namespace pouflow::detail
