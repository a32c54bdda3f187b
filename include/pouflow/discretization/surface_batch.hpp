#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "pouflow/discretization/surface_view.hpp"

namespace pouflow::detail {

/// Where each of some surfaces lies in stacked arrays. It depends only on their resolutions.
struct SurfaceLayout {
  /// The number of states, or of fields at the targets, for which a team has room.
  static constexpr Index scratch_fields = 8;

  Executor executor;
  std::vector<const Discretization*> discretizations;
  RowBlocks states, targets;
  Array<SurfacePlace> places;
  /// For those fields and a transform.
  Index scratch_bytes = 0, most_targets = 0;

  SurfaceLayout(Executor where, std::vector<const Discretization*> schemes)
      : executor(std::move(where)), discretizations(std::move(schemes)) {
    std::vector<SurfacePlace> all;
    for (const Discretization* scheme : discretizations) {
      const auto& [there, here] = scheme->tables_on(executor);
      all.push_back({there, states.total_rows(), targets.total_rows()});
      states.append(here.rows);
      targets.append(here.targets);
      most_targets = std::max(most_targets, here.targets);
      scratch_bytes = std::max(
          scratch_bytes, here.grid.scratch_bytes() + scratch_fields * (24 * here.targets + 64));
    }
    places = executor.upload(all);
  }

  Index size() const { return std::ssize(discretizations); }

  /// Surface i's part of stacked states, on the host.
  Vectors part(const Array<double>& stacked, Index i) const {
    return executor.download(stacked.data() + 3 * states.first(i), states.rows(i));
  }
};

/// The surfaces of one evaluation in an executor's memory: the local ones, and then any ghosts.
/// The host computes a device's surfaces again for itself, if it needs them.
class SurfaceBatch {
 public:
  /// From stacked states. On a device they must be series.
  SurfaceBatch(std::shared_ptr<const SurfaceLayout> layout, Array<double> states)
      : layout_(std::move(layout)),
        states_(std::move(states)),
        local_count_(layout_->size()),
        on_host_(std::make_unique<OnHost>(local_count_)) {
    make_views();
  }

  /// The same with some ghosts.
  SurfaceBatch(SurfaceBatch local, std::vector<SurfaceState> ghosts)
      : SurfaceBatch(std::move(local)) {
    all();
    std::vector<SurfaceState> surfaces = std::move(on_host_->surfaces);
    std::move(ghosts.begin(), ghosts.end(), std::back_inserter(surfaces));
    std::vector<const Discretization*> schemes;
    schemes.reserve(surfaces.size());
    for (const SurfaceState& surface : surfaces) schemes.push_back(surface.discretization);
    layout_ = std::make_shared<SurfaceLayout>(executor(), std::move(schemes));
    states_ = executor().upload(parallel_stacked(surfaces, &SurfaceState::state));
    on_host_ = std::make_unique<OnHost>(std::ssize(surfaces));
    on_host_->surfaces = std::move(surfaces);
    make_views();
  }

  const Executor& executor() const { return layout_->executor; }
  const SurfaceLayout& layout() const { return *layout_; }
  Index size() const { return layout_->size(); }
  Index local_count() const { return local_count_; }

  /// The layouts of stacked states and of stacked values.
  const RowBlocks& states() const { return layout_->states; }
  const RowBlocks& targets() const { return layout_->targets; }
  Index local_rows() const { return states().first(local_count_); }
  Index local_targets() const { return targets().first(local_count_); }

  /// In the executor's memory.
  const SurfaceView* views() const { return views_.data(); }
  /// The stacked targets, which only a device has.
  const double* points() const { return geometry_.data(); }

  /// A surface on the host. Several threads may call this at once.
  const SurfaceState& operator[](Index i) const {
    SurfaceState& surface = on_host_->surfaces[i];
    std::call_once(on_host_->flags[i], [&] {
      if (surface.discretization == nullptr)
        surface = SurfaceState(*layout_->discretizations[i], layout_->part(states_, i));
    });
    return surface;
  }

  std::span<const SurfaceState> all() const {
    std::call_once(on_host_->flags.back(),
                   [&] { for_each_capsule(size(), [&](Index i) { (*this)[i]; }); });
    return on_host_->surfaces;
  }

  /// Gives each local surface to a team, with the layout's scratch space and some more.
  template <TeamWork Work>
  void run(const Work& work, Index more_bytes = 0) const {
    executor().run(local_count_, layout_->scratch_bytes + more_bytes, work);
  }

 private:
  struct OnHost {
    std::vector<SurfaceState> surfaces;
    /// One for each surface, and one for all.
    std::vector<std::once_flag> flags;

    explicit OnHost(Index count) : surfaces(count), flags(count + 1) {}
  };

  void make_views() {
    views_ = executor().array<SurfaceView>(size());
    if (executor().device() == nullptr) {
      all();
      for (Index i = 0; i < size(); ++i)
        views_.data()[i] = SurfaceView::of((*this)[i], states().first(i), targets().first(i));
      return;
    }
    const Index count = targets().total_rows();
    geometry_ = executor().array(8 * count);
    double* const arrays = geometry_.data();
    executor().run_on_device(
        size(), layout_->scratch_bytes,
        MeasureSurfaces{layout_->places.data(), states_.data(), arrays, arrays + 3 * count,
                        arrays + 6 * count, arrays + 7 * count, views_.data()});
  }

  std::shared_ptr<const SurfaceLayout> layout_;
  Array<double> states_, geometry_;
  Array<SurfaceView> views_;
  Index local_count_;
  std::unique_ptr<OnHost> on_host_;
};

}  // namespace pouflow::detail
