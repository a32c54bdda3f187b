#pragma once

#include <span>
#include <vector>

#include "pouflow/discretization/surface_state.hpp"

namespace pouflow::detail {

/// One surface of a batch, as a team sees it. The arrays are those of a `SampledSurface`.
struct SurfaceView {
  const SchemeTables* scheme;
  const double *state, *points, *normals, *areas, *stretches;
  /// Its place in arrays that stack the states, or the values at the targets, of all surfaces.
  Index first_row, first_target;
  Vector3 center;

  POUFLOW_INLINE Index rows() const { return scheme->rows; }
  POUFLOW_INLINE Index targets() const { return scheme->targets; }
  POUFLOW_INLINE double area_weight(Index i) const { return areas[i] * scheme->weights[i]; }

  template <std::convertible_to<double> Number>
  POUFLOW_INLINE Number* state_in(Number* stacked) const {
    return stacked + 3 * first_row;
  }

  template <std::convertible_to<double> Number>
  POUFLOW_INLINE Number* values_in(Number* stacked) const {
    return stacked + 3 * first_target;
  }
};

/// The surfaces of one evaluation in an executor's memory: the local ones, and then any ghosts.
class SurfaceBatch {
 public:
  /// The surfaces must outlive the batch.
  SurfaceBatch(const Executor& executor, std::span<const SurfaceState> surfaces, Index local_count)
      : arena_(executor), surfaces_(surfaces), local_count_(local_count) {
    for (const SurfaceState& surface : surfaces) {
      const SchemeTables* scheme = surface.discretization->tables_on(executor).there;
      on_host_.push_back({scheme, arena_.borrow(surface.state),
                          arena_.borrow(surface.targets.positions), arena_.borrow(surface.normals),
                          arena_.borrow(surface.areas), arena_.borrow(surface.stretches),
                          states_.total_rows(), targets_.total_rows(), surface.center});
      states_.append(surface.state.rows());
      targets_.append(surface.targets.size());
      const Index transforms = surface.discretization->tables().grid.scratch_bytes();
      scratch_bytes_ = std::max(scratch_bytes_,
                                transforms + scratch_fields * (24 * surface.targets.size() + 64));
    }
    views_ = arena_.borrow(on_host_);
    arena_.send();
  }

  const Executor& executor() const { return arena_.executor(); }
  Index size() const { return std::ssize(surfaces_); }
  Index local_count() const { return local_count_; }
  const SurfaceState& operator[](Index i) const { return surfaces_[i]; }

  /// The layouts of stacked states and of stacked values.
  const RowBlocks& states() const { return states_; }
  const RowBlocks& targets() const { return targets_; }
  Index local_rows() const { return states_.first(local_count_); }
  Index local_targets() const { return targets_.first(local_count_); }

  /// In the executor's memory.
  const SurfaceView* views() const { return views_; }
  /// The host's copy of one view, whose pointers only the executor may follow.
  const SurfaceView& view(Index i) const { return on_host_[i]; }

  /// Gives each local surface to a team. Its scratch space holds a transform, and `scratch_fields`
  /// states or fields at the targets.
  template <TeamWork Work>
  void run(const Work& work, Index more_bytes = 0) const {
    executor().run(local_count_, scratch_bytes_ + more_bytes, work);
  }

  /// The local capsules' parts of stacked states.
  std::vector<Vectors> download(const Array<double>& stacked) const {
    const Vectors all = executor().download(stacked);
    std::vector<Vectors> parts(local_count_);
    for (Index i = 0; i < local_count_; ++i) parts[i] = states_.part(all, i);
    return parts;
  }

 private:
  static constexpr Index scratch_fields = 8;

  Arena arena_;
  std::span<const SurfaceState> surfaces_;
  Index local_count_, scratch_bytes_ = 0;
  RowBlocks states_, targets_;
  std::vector<SurfaceView> on_host_;
  const SurfaceView* views_ = nullptr;
};

}  // namespace pouflow::detail
