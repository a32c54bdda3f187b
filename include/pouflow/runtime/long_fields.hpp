#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <vector>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/support/rows.hpp"

// Threaded operations on fields that span all capsules. Each is only a pass over memory, but on one
// thread those passes would take most of an evaluation's time beside a GPU or many cores.
namespace pouflow::detail {

/// The number of doubles whose copying takes about as long as waking a thread.
inline constexpr Index streaming_grain = 1 << 14;

template <std::copyable T>
[[gnu::noinline]] void parallel_copy(const T* from, Index count, T* to) {
  parallel_runs(count, streaming_grain,
                [&](Index first, Index end) { std::copy(from + first, from + end, to + first); });
}

template <int Components = 3>
[[gnu::noinline]] Field<Components> parallel_zeros(Index rows) {
  Field<Components> result(rows, Components);
  parallel_runs(result.size(), streaming_grain, [&](Index first, Index end) {
    std::fill(result.data() + first, result.data() + end, 0.0);
  });
  return result;
}

/// Adds factor * term to the first rows of a field.
[[gnu::noinline]] inline void parallel_add(Vectors& to, double factor, const Vectors& term) {
  parallel_runs(term.size(), streaming_grain, [&, factor](Index first, Index end) {
    for (Index i = first; i < end; ++i) to.data()[i] += factor * term.data()[i];
  });
}

/// The layout of a field that has a block of rows for each capsule, one below the other.
class RowBlocks {
 public:
  void append(Index rows) { firsts_.push_back(firsts_.back() + rows); }

  Index size() const { return std::ssize(firsts_) - 1; }
  Index total_rows() const { return firsts_.back(); }
  Index first(Index block) const { return firsts_[block]; }
  Index end(Index block) const { return firsts_[block + 1]; }
  Index rows(Index block) const { return end(block) - first(block); }

  Index owner_of(Index row) const {
    return std::upper_bound(firsts_.begin(), firsts_.end(), row) - firsts_.begin() - 1;
  }

  Vectors part(const Vectors& all, Index block) const {
    return row_range(all, first(block), rows(block));
  }

  void put(const Vectors& part, Index block, Vectors& all) const {
    std::copy_n(part.data(), part.size(), all.data() + 3 * first(block));
  }

  /// The number of blocks that are worth a thread, for one pass over their rows.
  Index grain() const { return 1 + streaming_grain * size() / (1 + 3 * total_rows()); }

  /// A parallel loop for work that only passes once over each block's rows.
  template <std::invocable<Index> Body>
  void stream(const Body& body) const {
    parallel_runs(size(), grain(), [&](Index from, Index to) {
      for (Index block = from; block < to; ++block) body(block);
    });
  }

  /// The field whose blocks a function gives.
  template <std::invocable<Index> PartOf>
  Vectors stack(const PartOf& part_of) const {
    Vectors all(total_rows(), 3);
    for_each_capsule(size(), [&](Index block) { put(part_of(block), block, all); });
    return all;
  }

 private:
  std::vector<Index> firsts_{0};
};

/// `stacked`, on threads.
template <std::movable Part, std::invocable<const Part&> Pick>
Vectors parallel_stacked(const std::vector<Part>& parts, const Pick& pick) {
  RowBlocks blocks;
  for (const Part& part : parts) blocks.append(std::invoke(pick, part).rows());
  Vectors all(blocks.total_rows(), 3);
  blocks.stream([&](Index i) { blocks.put(std::invoke(pick, parts[i]), i, all); });
  return all;
}

}  // namespace pouflow::detail
