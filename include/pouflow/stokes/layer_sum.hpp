#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/runtime/long_fields.hpp"
#include "pouflow/stokes/quadrature/source_rule.hpp"

// The work of an evaluation as a list of sums, which a device can take all at once.
namespace pouflow::detail {

/// One surface's layer on one rule at some points, and where their values go.
struct LayerSum {
  /// One point's value is added to a row of the flow, times a weight.
  struct Share {
    Index row = 0;
    double weight = 1;
    /// A double layer of constant density c gives zero outside, and -8 pi c inside. So a point
    /// inside must get back the flow of the density that was subtracted.
    bool is_inside = false;
  };

  const SampledSurface* surface = nullptr;
  LayerKind kind = LayerKind::single_layer;
  const Layer* layer = nullptr;
  /// The quadrature rule that gives the sources. Null takes the coarse rule of the targets.
  const SourceRule* rule = nullptr;

  /// The arrays of a PairSum. All but the targets may be empty.
  Vectors targets = {};
  Scalars widths = {};
  Vectors subtracted = {};
  Scalars heights = {};
  Smoothing smoothing = Smoothing::ninth_order;
  Precision precision = Precision::full;

  /// Where each target's value goes. If empty, the values go to the rows from `first_row` on.
  std::vector<Share> shares = {};
  Index first_row = 0;
  double weight = 1;

  SourceSet sources() const {
    return rule != nullptr ? rule->sources(*surface, kind, layer->density)
                           : coarse_sources(*surface, kind, layer->at_targets);
  }

  PairSum of(const Sources& points) const {
    return {points,
            targets,
            widths.size() > 0 ? &widths : nullptr,
            subtracted.size() > 0 ? &subtracted : nullptr,
            heights.size() > 0 ? &heights : nullptr,
            smoothing,
            precision,
            precision};
  }

  Index row_of(Index target) const {
    return shares.empty() ? first_row + target : shares[target].row;
  }

  /// Turns the sum's values into the terms that are added to the flow.
  void weigh(Vectors& values) const {
    for (Index i = 0; i < values.rows(); ++i) {
      const Share share = shares.empty() ? Share{} : shares[i];
      Vector3 value = at(values, i);
      if (share.is_inside && subtracted.size() > 0) value -= 8 * pi * at(subtracted, i);
      set_row(values, i, weight * share.weight * value);
    }
  }
};

using LayerSums = std::vector<LayerSum>;

inline LayerSums concatenated(std::vector<LayerSums> lists) {
  std::size_t count = 0;
  for (const LayerSums& list : lists) count += list.size();
  LayerSums sums;
  sums.reserve(count);
  for (LayerSums& list : lists) std::move(list.begin(), list.end(), std::back_inserter(sums));
  return sums;
}

/// Gives each sum's values at its targets.
using BatchSummation = std::function<std::vector<Vectors>(std::span<const LayerSum>)>;

/// Adds the values of each sum to its rows of a flow. Several sums add to one row, so each task
/// takes a band of rows. A row then gets its terms in the order of the sums, on any number of
/// threads.
inline void add_sums(const LayerSums& sums, const BatchSummation& batch, Vectors& flow) {
  if (sums.empty()) return;
  std::vector<Vectors> terms = batch(sums);
  RowBlocks blocks;
  for (const Vectors& own : terms) blocks.append(own.rows());
  // Targets whose rows follow each other form a stretch, which a band can skip at once.
  struct Stretch {
    Index target, row, count;
  };
  std::vector<std::vector<Stretch>> stretches(sums.size());
  blocks.stream([&](Index s) {
    sums[s].weigh(terms[s]);
    std::vector<Stretch> own;
    for (Index i = 0; i < terms[s].rows(); ++i) {
      const Index row = sums[s].row_of(i);
      if (own.empty() || own.back().row + own.back().count != row) own.push_back({i, row, 0});
      ++own.back().count;
    }
    stretches[s] = std::move(own);
  });
  const Index grain = 1 + streaming_grain * flow.rows() / (1 + 3 * blocks.total_rows());
  parallel_runs(flow.rows(), grain, [&](Index low, Index high) {
    for (std::size_t s = 0; s < sums.size(); ++s) {
      for (const auto& [target, row, count] : stretches[s]) {
        for (Index r = std::max(row, low); r < std::min(row + count, high); ++r)
          add_to_row(flow, r, at(terms[s], target + r - row));
      }
    }
  });
}

}  // namespace pouflow::detail
