#pragma once

#include <vector>

#include "pouflow/solver/interactions.hpp"
#include "pouflow/spatial/bins.hpp"

namespace pouflow::detail {

/// The interactions on the host, as one LayerPlan for any backend.
class HostInteractions final : public Interactions {
 public:
  HostInteractions(const FlowProblem& given, const CapsuleModels& models, const CapsuleSet& set,
                   bool alone)
      : Interactions(given, set, alone), target_count_(set.batch().local_targets()) {
    std::vector<PlannedSums> lists(set.size());
    std::vector<std::vector<NearTouch>> touches(set.size());
    std::vector<Vectors> images = images_on_host();
    if (!alone) choose_precision_for(images);
    parallel_tasks(set.size(), [&](Index j) { lists[j] = sums_of(j, models, images, touches[j]); });
    plan_ = LayerPlan(std::move(lists));
    list_touches(touches);
    if (!alone) plan_far_flow(models, std::move(images));
  }

  FlowOperator flow_of(const LayerBatch& layers) const override {
    return [this, &layers, total = Vectors(), planned = std::vector<Summation>()]() mutable {
      // Exchange the ghosts' layers before the sums, so that no rank waits after them.
      const std::vector<Layers> all = exchanged(layers);
      // Each capsule's flow on itself goes to rows of its own, below the rest.
      total = parallel_zeros(2 * target_count_);
      add_far_flow(all, planned, total);
      plan_.add_to(total, pairs_of(all), problem().backends.layers);
      return TargetFlow{total.data(), total.data() + 3 * target_count_};
    };
  }

  Touches touches() const override {
    if (!by_row_) return {};
    return {by_row_->starts.data(), by_row_->order.data(), touches_.data()};
  }

 private:
  struct NearTouch {
    Index row;
    Touch touch;
  };

  void choose_precision_for(const std::vector<Vectors>& images) {
    Bounds bounds;
    for (const Vectors& own : images) bounds.include(capsules().lattice().homes(own));
    double finest = INFINITY;
    for (const SurfaceState& surface : capsules().local())
      finest = std::min(finest, surface.target_spacing * surface.bounding_radius);
    choose_precision(bounds, finest);
  }

  NearSingularQuadrature near_points(Index j, const GreensTerm& term, const Vectors& images,
                                     const CapsuleModels& models) const {
    const SurfaceState& surface = capsules()[j];
    const RowBlocks& rows = capsules().batch().targets();
    NearSingularQuadrature near(surface, surface.quadrature(), problem().options.clearance);
    // An image is no closer than its original, so only the neighbours' images can be near.
    std::vector<PeriodicImage> others = capsules().local_neighbours(j);
    if (!term.is_direct() && j < capsules().local_count()) others.push_back({j, uniform_vector(0)});
    for (const auto& [i, shift] : others) {
      near.add_near_points(images, rows.first(i), rows.end(i),
                           term.is_direct() ? models[i].repulsion_range : 0, shift);
    }
    return near;
  }

  /// The sums that replace capsule j's coarse rule near its surface and on it.
  PlannedSums sums_of(Index j, const CapsuleModels& models, const std::vector<Vectors>& images,
                      std::vector<NearTouch>& touches) const {
    const SurfaceState& surface = capsules()[j];
    const bool is_local = j < capsules().local_count();
    const Index first_row = capsules().batch().targets().first(j);
    PlannedSums sums;
    for (std::size_t t = 0; t < terms().size(); ++t) {
      const GreensTerm& term = terms()[t];
      const NearSingularQuadrature near = near_points(j, term, images[t], models);
      for (PlannedSum& sum : near.sums(term.mirror)) sums.push_back(std::move(sum));
      near.add_coarse_removal(term.mirror, sums);
      if (!term.is_direct()) continue;
      for (Index k = 0; k < near.size(); ++k)
        touches.push_back({near[k].row, {j, near[k].closest.distance, near[k].closest.normal}});
      // The global sum included the capsule's coarse flow on itself, so subtract that.
      if (!is_local) continue;
      sums.push_back({.surface = &surface,
                      .targets = surface.merged_targets(),
                      .first_row = first_row,
                      .weight = -1});
    }
    for (PlannedSum& sum : sums) sum.precision = between();
    if (!is_local) return sums;
    // It goes before the first of the near sums, which has the same rule.
    PlannedSum& own = *sums.insert(sums.begin(), surface.quadrature().on_surface(surface));
    own.precision = problem().options.precision;
    own.first_row = target_count_ + first_row;
    return sums;
  }

  void list_touches(const std::vector<std::vector<NearTouch>>& lists) {
    std::vector<Index> rows;
    for (const std::vector<NearTouch>& list : lists) {
      for (const auto& [row, touch] : list) {
        rows.push_back(row);
        touches_.push_back(touch);
      }
    }
    if (!rows.empty()) by_row_.emplace(rows, target_count_);
  }

  Index target_count_;
  LayerPlan plan_;
  std::vector<Touch> touches_;
  std::optional<Bins> by_row_;
};

}  // namespace pouflow::detail
