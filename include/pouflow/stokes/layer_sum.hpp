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

  /// What the value at a target adds to its row of the flow.
  Vector3 term(Index target, Vector3 value) const {
    const Share share = shares.empty() ? Share{} : shares[target];
    if (share.is_inside && subtracted.size() > 0) value -= 8 * pi * at(subtracted, target);
    return weight * share.weight * value;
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
inline void add_sums(LayerSums sums, const BatchSummation& batch, Vectors& flow) {
  if (sums.empty()) return;
  std::vector<Vectors> values = batch(sums);
  RowBlocks blocks;
  for (const Vectors& own : values) blocks.append(own.rows());
  Vectors terms(blocks.total_rows(), 3);
  // Terms whose rows follow each other form a stretch, which a band can skip at once.
  struct Stretch {
    Index term, row, count;
  };
  std::vector<std::vector<Stretch>> runs(sums.size());  // at the first sum of each thread's run
  parallel_runs(blocks.size(), blocks.grain(), [&](Index first, Index end) {
    std::vector<Stretch> run;
    for (Index s = first; s < end; ++s) {
      // Taking them frees them on this thread. One thread would take long to free them all.
      const LayerSum sum = std::move(sums[s]);
      const Vectors own = std::move(values[s]);
      for (Index i = 0, term = blocks.first(s); i < own.rows(); ++i, ++term) {
        set_row(terms, term, sum.term(i, at(own, i)));
        const Index row = sum.row_of(i);
        if (run.empty() || run.back().row + run.back().count != row) run.push_back({term, row, 0});
        ++run.back().count;
      }
    }
    runs[first] = std::move(run);
  });
  const Index grain = 1 + streaming_grain * flow.rows() / (1 + terms.size());
  parallel_runs(flow.rows(), grain, [&](Index low, Index high) {
    for (const std::vector<Stretch>& run : runs) {
      for (const auto& [term, row, count] : run) {
        for (Index r = std::max(row, low); r < std::min(row + count, high); ++r)
          add_to_row(flow, r, at(terms, term + r - row));
      }
    }
  });
}

}  // namespace pouflow::detail
