#pragma once

#include <memory>
#include <vector>

#include "pouflow/discretization/coarse_strengths.hpp"
#include "pouflow/solver/device/layer_work.hpp"
#include "pouflow/stokes/device/direct_sums.hpp"
#include "pouflow/stokes/device/upsampling.hpp"
#include "pouflow/stokes/layer_plan.hpp"

namespace pouflow::detail {

/// A LayerPlan on a device, for surfaces that are series. Its targets are copied once, and then it
/// is applied without a copy.
class DeviceNearFlow {
 public:
  /// The plan's flow has so many rows. The plan and the surfaces must outlive this object.
  DeviceNearFlow(const LayerPlan& plan, const SurfaceBatch& surfaces, Index rows)
      : plan_(plan), surfaces_(surfaces), arena_(surfaces.executor()), rows_(rows) {
    std::vector<int> nearest;
    std::vector<InterpolateSubtracted::Place> places;
    for (Index s = 0; s < std::ssize(plan.sums()); ++s) {
      const PlannedSum& sum = plan.sums()[s];
      const SurfaceView& view = surfaces.view(plan.owner(s));
      // Sums at the surface's own targets have no shares.
      targets_.push_back({sum.targets.rows(),
                          sum.shares.empty() ? view.points : arena_.borrow(sum.targets),
                          arena_.borrow(sum.widths), arena_.borrow(sum.heights)});
      for (const Index target : sum.nearest)
        nearest.push_back(static_cast<int>(view.first_target + target));
      for (const auto& [target, p, chart] : sum.touching) {
        places.push_back({surfaces.views() + plan.owner(s),
                          values_.total_rows() + target,
                          {p.x(), p.y(), p.z()}});
      }
      values_.append(sum.targets.rows());
      nearest.resize(values_.total_rows(), -1);
    }
    nearest_ = arena_.copy(nearest);
    places_ = arena_.copy(places);
    place_count_ = std::ssize(places);
    list_terms();
    arena_.send();
  }

  /// `has` says whether a surface, which may be a ghost, has a kind of layer.
  AddFlow of(const LayerBatch& layers, const std::function<bool(LayerKind, Index)>& has,
             double* flow) const {
    const Executor& executor = surfaces_.executor();
    const LayerArrays double_layers = layers.of(LayerKind::double_layer);
    const Index size = 3 * values_.total_rows();
    const auto own = std::make_shared<Bound>(
        Bound{DeviceUpsampling(executor), DirectSums(executor), executor.array(size),
              executor.array(double_layers.states != nullptr ? size : 0),
              executor.array(double_layers.states != nullptr ? 3 * surfaces_.targets().total_rows()
                                                             : 0)});
    executor.run_on_device(
        own->normals.size() > 0 ? surfaces_.size() : 0, 0,
        MakeCoarseStrengths{surfaces_.views(), nullptr, nullptr, own->normals.data()});
    add_sums(layers, has, *own);
    own->upsampling.make_shapes();
    own->sums.lay_out();
    return [this, own, double_layers, executor, flow] {
      double* const subtracted = own->subtracted.data();
      if (subtracted != nullptr) {
        executor.launch_on_device(values_.total_rows(),
                                  GatherSubtracted{nearest_, double_layers.values, subtracted});
        executor.launch_on_device(place_count_,
                                  InterpolateSubtracted{places_, double_layers.states, subtracted});
      }
      executor.launch_on_device(own->values.size(), Clear{own->values.data()});
      own->upsampling.make_strengths();
      own->sums.run();
      executor.launch_on_device(rows_,
                                GatherFlow{starts_, terms_, own->values.data(), subtracted, flow});
    };
  }

 private:
  /// What depends on the arrays of the layers.
  struct Bound {
    DeviceUpsampling upsampling;
    DirectSums sums;
    Array<double> values, subtracted, normals;
  };

  /// A counting sort of the values by their rows.
  void list_terms() {
    const auto for_each_term = [&](const auto& use) {
      for (Index s = 0; s < values_.size(); ++s) {
        const PlannedSum& sum = plan_.sums()[s];
        for (Index t = 0; t < values_.rows(s); ++t) {
          const auto share =
              sum.shares.empty() ? PlannedSum::Share{sum.first_row + t} : sum.shares[t];
          use(share.row, GatherFlow::Term{sum.weight * share.weight,
                                          static_cast<int>(values_.first(s) + t), share.is_inside});
        }
      }
    };
    std::vector<int> starts(rows_ + 2);
    for_each_term([&](Index row, const GatherFlow::Term&) { ++starts[row + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<GatherFlow::Term> terms(values_.total_rows());
    for_each_term(
        [&](Index row, const GatherFlow::Term& term) { terms[starts[row + 1]++] = term; });
    starts_ = arena_.copy(starts);
    terms_ = arena_.copy(terms);
  }

  void add_sums(const LayerBatch& layers, const std::function<bool(LayerKind, Index)>& has,
                Bound& own) const {
    for (Index s = 0, sources = 0; s < values_.size(); ++s) {
      const PlannedSum& sum = plan_.sums()[s];
      const Index j = plan_.owner(s);
      const auto arrays = [&](LayerKind kind) {
        if (!has(kind, j)) return LayerArrays{};
        return LayerArrays{surfaces_.view(j).state_in(layers.of(kind).states),
                           surfaces_.view(j).values_in(layers.of(kind).values)};
      };
      const LayerArrays forces = arrays(LayerKind::single_layer);
      const LayerArrays densities = arrays(LayerKind::double_layer);
      if (forces.states == nullptr && densities.states == nullptr) continue;
      if (s == 0 || plan_.owner(s - 1) != j || plan_.sums()[s - 1].rule != sum.rule) {
        sources = own.sums.add_sources(sources_of(sum, j, forces, densities, own),
                                       sum.surface->center, sum.surface->bounding_radius);
      }
      TargetArrays targets = targets_[s];
      if (densities.states != nullptr && !sum.nearest.empty())
        targets.subtracted = own.subtracted.data() + 3 * values_.first(s);
      if (sum.is_off_surface && targets.subtracted == nullptr) targets.widths = nullptr;
      own.sums.add_sum(sources, targets, sum.smoothing, sum.precision,
                       own.values.data() + 3 * values_.first(s));
    }
  }

  SourceArrays sources_of(const PlannedSum& sum, Index j, const LayerArrays& forces,
                          const LayerArrays& densities, Bound& own) const {
    const SurfaceView& view = surfaces_.view(j);
    if (sum.rule != nullptr)
      return own.upsampling.add(*sum.rule->grid(), view.state, forces.states, densities.states);
    return {surfaces_.targets().rows(j),
            view.points,
            forces.values,
            densities.values,
            densities.values != nullptr ? view.values_in(own.normals.data()) : nullptr,
            surfaces_[j].discretization->tables_on(surfaces_.executor()).here.weights};
  }

  const LayerPlan& plan_;
  const SurfaceBatch& surfaces_;
  Arena arena_;
  Index rows_;
  RowBlocks values_;  // of each sum
  std::vector<TargetArrays> targets_;
  const int *nearest_ = nullptr, *starts_ = nullptr;
  const GatherFlow::Term* terms_ = nullptr;
  const InterpolateSubtracted::Place* places_ = nullptr;
  Index place_count_ = 0;
};

}  // namespace pouflow::detail
