#pragma once

#include <memory>
#include <vector>

#include "pouflow/discretization/surface_batch.hpp"
#include "pouflow/solver/linear/vector_space.hpp"
#include "pouflow/solver/material.hpp"
#include "pouflow/time/state.hpp"

namespace pouflow::detail {

/// The constants of a rank's capsules, in an executor's memory. It is made once for a set of
/// resolutions, and serves all their evaluations.
class CapsuleBatch {
 public:
  /// The communicator must outlive the batch.
  CapsuleBatch(const Executor& executor, CapsuleModels given, const Communicator& communicator)
      : models_(std::move(given)), arena_(executor) {
    std::vector<const Discretization*> schemes;
    std::vector<Segment> segments, in_radii;
    for (const CapsuleModel& model : models_) {
      const SchemeTables& scheme = model.discretization->tables();
      const Material& material = on_host_.emplace_back(material_of(model));
      const Index size = 3 * scheme.rows + material.stress.size();
      schemes.push_back(model.discretization);
      segments.push_back({material.first_unknown, size, scheme.mean_square_factor()});
      in_radii.push_back(segments.back());
      in_radii.back().weight /= model.radius * model.radius;
      unknowns_.append(size / 3);
      load_count_ += material.external.load_count;
      energy_count_ += material.first_energy < 0 ? 0 : scheme.differences.size;
      block_bytes_ += material.block_bytes(scheme);
      longest_block_ = std::max(longest_block_, size);
    }
    materials_ = arena_.borrow(on_host_);
    arena_.send();
    layout_ = std::make_shared<SurfaceLayout>(executor, std::move(schemes));
    space_.emplace(executor, segments, communicator);
    in_radii_ = executor.upload(in_radii);
  }

  const Executor& executor() const { return arena_.executor(); }
  Index size() const { return std::ssize(models_); }
  const CapsuleModels& models() const { return models_; }
  const std::shared_ptr<const SurfaceLayout>& layout() const { return layout_; }

  /// In the executor's memory.
  const Material* materials() const { return materials_; }
  /// The host's copy of one, whose pointers only the executor may follow.
  const Material& material(Index i) const { return on_host_[i]; }

  /// The unknowns of the linear solve: their layout in rows of three, and their vectors.
  const RowBlocks& unknowns() const { return unknowns_; }
  const VectorSpace& space() const { return *space_; }
  /// The segments of those vectors, weighted so that norms are in radii.
  const Array<Segment>& segments_in_radii() const { return in_radii_; }
  Index block_bytes() const { return block_bytes_; }
  Index longest_block() const { return longest_block_; }

  /// Gives each capsule to a team, with the layout's scratch space.
  template <TeamWork Work>
  void run(const Work& work) const {
    executor().run(size(), layout_->scratch_bytes, work);
  }

  /// Stacked states that have no values yet.
  State blank() const { return {executor(), executor().array(3 * layout_->states.total_rows())}; }

  State stacked(const std::vector<Vectors>& parts) const {
    return {executor(), executor().upload(parallel_stacked(parts, std::identity{}))};
  }

  std::vector<Vectors> split(const State& y) const {
    const Vectors all = executor().download(y.array());
    std::vector<Vectors> parts(size());
    for (Index i = 0; i < size(); ++i) parts[i] = layout_->states.part(all, i);
    return parts;
  }

 private:
  Material material_of(const CapsuleModel& model) {
    const MembraneModel& membrane = *model.membrane;
    return {membrane.force(arena_),
            model.external_forces(arena_),
            {model.discretization->tables(), membrane, arena_},
            model.viscosity_ratio,
            model.volume,
            model.radius,
            model.relaxation_speed,
            model.filter_rate,
            model.repulsion_range,
            model.self_repulsion_range,
            membrane.has_material_points(),
            model.conserves_volume,
            model.spreads_repulsion,
            load_count_,
            membrane.has_users_law() ? energy_count_ : -1,
            3 * unknowns_.total_rows(),
            block_bytes_};
  }

  CapsuleModels models_;
  Arena arena_;
  std::vector<Material> on_host_;
  const Material* materials_ = nullptr;
  std::shared_ptr<const SurfaceLayout> layout_;
  RowBlocks unknowns_;
  std::optional<VectorSpace> space_;
  Array<Segment> in_radii_;
  Index load_count_ = 0, energy_count_ = 0, block_bytes_ = 0, longest_block_ = 0;
};

}  // namespace pouflow::detail
