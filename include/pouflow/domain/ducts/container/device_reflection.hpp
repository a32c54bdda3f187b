#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pouflow/domain/ducts/container/device_work.hpp"
#include "pouflow/domain/ducts/container/sampling.hpp"

namespace pouflow::detail {

/// The reflection of each group of capsules in its container, on a device. The host reads the
/// capsules' outlines, groups them, and factorises any new container. A device sums over all of a
/// container's points, without its ring levels.
class DeviceWindowedReflection final : public DeviceReflection {
 public:
  DeviceWindowedReflection(const WindowedWalls& walls, const Request& request)
      : request_(request),
        arena_(request.surfaces.executor()),
        outlines_(executor().array<Outline>(request.surfaces.size())) {
    const SurfaceBatch& surfaces = request.surfaces;
    const WallFormula formula = walls.walls_on(executor());
    executor().run_on_device(surfaces.size(), 0,
                             FindOutlines{formula, surfaces.views(), outlines_.data()});
    const Array<Outline> outlines = executor().on_host(outlines_);
    std::vector<Footprint> footprints(surfaces.size());
    for (Index i = 0; i < surfaces.size(); ++i) {
      footprints[i] = footprint_of(walls, outlines.data()[i], scheme(i).tables().target_spacing,
                                   request.is_unyielding[i], 0);
    }
    std::vector<DeviceGroups::Group> groups;
    std::vector<DeviceGroups::Member> members;
    for (const Group& group : group_capsules(walls, footprints, false)) {
      groups.push_back(placed(walls, group, std::ssize(members)));
      for (const Index i : group.members) {
        members.push_back(
            member(i, NearZone::of(footprints[i], scheme(i).tables().target_spacing,
                                   outlines.data()[i].largest_stretch, group.window.accuracy,
                                   containers_.back()->container)));
      }
    }
    layout_ = {formula,
               request.lattice,
               {arena_.copy(groups), std::ssize(groups)},
               arena_.copy(members),
               std::ssize(members),
               outlines_.data()};
    arena_.send();
    last_pass_ = walls.has_far_field() ? RespondToSamples::far_series : RespondToSamples::synthesis;
  }

  AddFlow of(const LayerBatch& layers, const StrengthArrays& coarse, double* flow) const override {
    const auto arena = std::make_shared<Arena>(executor());
    const Index members = layout_.member_count, groups = layout_.groups.count;
    const LayerArrays single_layers = layers.of(LayerKind::single_layer);
    const LayerArrays double_layers = layers.of(LayerKind::double_layer);
    const Index field_count =
        UpsampledLayers::field_count(single_layers.states, double_layers.states);
    const ReflectionArrays arrays{
        SourceSums::in(*arena, 2 * members, source_count_, request_.precision),
        SourceSums::in(*arena, groups, point_count_, request_.precision),
        arena->take(3 * point_count_ * filling_slices(executor(), point_count_)),
        arena->take(3 * point_count_),
        arena->take(room_),
        arena->take(room_),
        arena->take(room_)};
    const PlanReflection plan{layout_,
                              arrays,
                              request_.surfaces.views(),
                              single_layers,
                              double_layers,
                              coarse,
                              arena->take<Upsample::Job>(members),
                              arena->take<Upsample::Job>(members),
                              arena->take(3 * field_count * source_count_)};
    executor().launch_on_device(members + groups, plan);
    Upsample::run(executor(), plan.shapes, members, scratch_bytes_);
    return [this, arena, arrays, strengths = plan.strengths, flow] {
      Upsample::run(executor(), strengths, layout_.member_count, scratch_bytes_);
      respond(arrays);
      add_windows(arrays, flow);
    };
  }

  std::string shortfall() const override { return shortfall_; }

 private:
  const Executor& executor() const { return arena_.executor(); }
  const Discretization& scheme(Index i) const {
    return *request_.surfaces.layout().discretizations[i];
  }

  DeviceGroups::Group placed(const WindowedWalls& walls, const Group& group, Index first_member) {
    const WindowedWalls::Factorised& own =
        *containers_.emplace_back(walls.factorised(group.window));
    if (shortfall_.empty()) shortfall_ = own.shortfall(group.window);
    const auto& [there, here] = own.resident.on(executor(), [&](Arena& arena) {
      ContainerTables tables = own.container.tables(arena);
      tables.far_field = walls.far_field(group.window, tables.test_count, arena);
      return tables;
    });
    return {there,
            group.origin,
            group.window.reach,
            first_member,
            first_member + std::ssize(group.members),
            std::exchange(point_count_, point_count_ + here.point_count()),
            std::exchange(room_, room_ + here.room())};
  }

  DeviceGroups::Member member(Index capsule, const NearZone& near) {
    DeviceGroups::Member result{capsule, source_count_, nullptr, near.range};
    source_count_ += request_.surfaces.targets().rows(capsule);
    if (near.range == 0) return result;
    const GaussGrid& grid = *scheme(capsule).quadrature().with_spacing(near.spacing).grid();
    result.near_rule = grid.transform_on(executor()).there;
    source_count_ += grid.points().rows();
    scratch_bytes_ = std::max(scratch_bytes_, grid.transform().scratch_bytes());
    return result;
  }

  /// From the capsules' strengths to those of the containers.
  void respond(const ReflectionArrays& arrays) const {
    const Index slices = filling_slices(executor(), point_count_), size = 3 * point_count_;
    arrays.capsules.stage(executor());
    executor().launch_on_device(slices * point_count_, SampleContainers{layout_, arrays, slices});
    executor().launch_on_device(size,
                                AddParts{arrays.samples + size, slices - 1, size, arrays.samples});
    for (int pass = 0; pass <= last_pass_; ++pass) {
      executor().launch_on_device(room_, RespondToSamples{static_cast<RespondToSamples::Pass>(pass),
                                                          layout_.groups, arrays});
    }
    arrays.containers.stage(executor());
  }

  void add_windows(const ReflectionArrays& arrays, double* flow) const {
    const Index count = request_.surfaces.local_targets(),
                slices = filling_slices(executor(), count);
    const Array<double> parts = executor().array(3 * count * slices);
    executor().launch_on_device(
        slices * count, SumWindows{layout_, arrays, request_.surfaces.points(), count, slices,
                                   request_.with_direct, parts.data()});
    executor().launch_on_device(3 * count, AddParts{parts.data(), slices, 3 * count, flow});
  }

  Request request_;
  Arena arena_;
  Array<Outline> outlines_;
  /// They own the tables that the device reads.
  std::vector<std::shared_ptr<const WindowedWalls::Factorised>> containers_;
  DeviceGroups layout_ = {};
  Index source_count_ = 0, point_count_ = 0, room_ = 0, scratch_bytes_ = 0;
  RespondToSamples::Pass last_pass_;
  std::string shortfall_;
};

}  // namespace pouflow::detail
