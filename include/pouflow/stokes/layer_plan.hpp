#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/runtime/long_fields.hpp"
#include "pouflow/stokes/layer_sum.hpp"

namespace pouflow::detail {

/// Sums over the layers of fixed surfaces that add up to one flow. It is made once for an
/// evaluation, and applied to the densities of each iteration.
class LayerPlan {
 public:
  LayerPlan() = default;

  /// List j has the sums of the surface whose layers have the place j. Those of one rule should
  /// follow each other, so that they can share their sources.
  explicit LayerPlan(std::vector<PlannedSums> lists) {
    for (Index j = 0; j < std::ssize(lists); ++j) {
      for (PlannedSum& sum : lists[j]) {
        targets_ += sum.targets.rows();
        owners_.push_back(j);
        sums_.push_back(std::move(sum));
      }
    }
    stretches_.resize(sums_.size());
    parallel_for(std::ssize(sums_), [&](Index s) { stretches_[s] = stretches_of(sums_[s]); });
  }

  /// Adds the values of each sum to its rows of a flow.
  void add_to(Vectors& flow, std::span<const LayerPair> layers, const BatchSummation& batch) const {
    std::vector<Index> active;
    for (Index s = 0; s < std::ssize(sums_); ++s) {
      if (!layers[owners_[s]].empty()) active.push_back(s);
    }
    if (active.empty()) return;
    std::vector<LayerSum> sums(active.size());
    std::vector<Vectors> subtracted(active.size());
    parallel_for(std::ssize(active), [&](Index k) {
      const PlannedSum& plan = sums_[active[k]];
      sums[k] = {&plan, layers[owners_[active[k]]]};
      if (plan.nearest.empty() || sums[k].layers.double_layer == nullptr) return;
      subtracted[k] = plan.subtracted(*sums[k].layers.double_layer);
      sums[k].subtracted = &subtracted[k];
    });
    std::vector<Vectors> values = batch(sums);
    // Several sums add to one row, so each task takes a band of rows. A row then gets its terms in
    // the order of the sums, on any number of threads.
    const Index grain = 1 + streaming_grain * flow.rows() / (1 + 3 * targets_);
    parallel_runs(flow.rows(), grain, [&](Index low, Index high) {
      for (std::size_t k = 0; k < active.size(); ++k) {
        for (const auto& [target, row, count] : stretches_[active[k]]) {
          for (Index r = std::max(row, low); r < std::min(row + count, high); ++r)
            add_to_row(flow, r, term(sums[k], values[k], target + r - row));
        }
      }
    });
    // One thread would take long to free what all threads have allocated.
    parallel_for(std::ssize(active), [&](Index k) { values[k] = subtracted[k] = Vectors(); });
  }

 private:
  /// Targets whose rows follow each other, which a band of other rows can skip at once.
  struct Stretch {
    Index target, row, count;
  };

  static std::vector<Stretch> stretches_of(const PlannedSum& sum) {
    if (sum.shares.empty()) return {{0, sum.first_row, sum.targets.rows()}};
    std::vector<Stretch> stretches;
    for (Index i = 0; i < std::ssize(sum.shares); ++i) {
      const Index row = sum.shares[i].row;
      if (stretches.empty() || stretches.back().row + stretches.back().count != row)
        stretches.push_back({i, row, 0});
      ++stretches.back().count;
    }
    return stretches;
  }

  /// What the value at a target adds to its row of the flow.
  static Vector3 term(const LayerSum& sum, const Vectors& values, Index target) {
    const PlannedSum& plan = *sum.plan;
    const PlannedSum::Share share = plan.shares.empty() ? PlannedSum::Share{} : plan.shares[target];
    Vector3 value = at(values, target);
    if (share.is_inside && sum.subtracted != nullptr) value -= 8 * pi * at(*sum.subtracted, target);
    return plan.weight * share.weight * value;
  }

  PlannedSums sums_;
  std::vector<Index> owners_;
  std::vector<std::vector<Stretch>> stretches_;
  Index targets_ = 0;
};

/// For the sums of one surface that are needed only once.
inline void add_sums(PlannedSums sums, const LayerPair& layers, const BatchSummation& batch,
                     Vectors& flow) {
  std::vector<PlannedSums> lists(1);
  lists[0] = std::move(sums);
  LayerPlan(std::move(lists)).add_to(flow, {&layers, 1}, batch);
}

}  // namespace pouflow::detail
