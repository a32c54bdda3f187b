#pragma once

#include "pouflow/runtime/executor/executor.hpp"

// How a device makes lists whose lengths it does not know: it counts the entries of each item,
// turns the counts into places, and then fills those in.
namespace pouflow::detail {

/// An item is a row of `width` counts and a spare entry. Each becomes the sum of those before it,
/// so the spare one gets the total.
struct ScanRows {
  static constexpr Index most_chunks = 1024;

  Index* rows;
  Index width;
  Index* totals;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    Index* const row = rows + item * (width + 1);
    const Index length = 32 + width / most_chunks, chunks = (width + length - 1) / length;
    auto* const sums = team.template scratch<Index>(chunks);
    const auto scan = [](Index* values, Index first, Index end, Index sum) {
      for (Index i = first; i < end; ++i) {
        const Index count = values[i];
        values[i] = sum;
        sum += count;
      }
      return sum;
    };
    const auto end_of = [&](Index chunk) { return std::min(width, (chunk + 1) * length); };
    team.for_each(chunks, [&](Index c) { sums[c] = scan(row, c * length, end_of(c), 0); });
    team.for_each(1, [&](Index) { totals[item] = row[width] = scan(sums, 0, chunks, 0); });
    team.for_each(width, [&](Index i) { row[i] += sums[i / length]; });
  }
};

/// Scans `count` rows of an array in a device's memory, and leaves their totals there.
inline Array<Index> scan_rows(const Executor& executor, const Array<Index>& rows, Index count = 1) {
  Array<Index> totals = executor.array<Index>(count);
  executor.run_on_device(count, 8 * ScanRows::most_chunks + Scratch::alignment,
                         ScanRows{rows.data(), rows.size() / count - 1, totals.data()});
  return totals;
}

/// Scans one row, and waits for its total.
inline Index scan(const Executor& executor, const Array<Index>& row) {
  return executor.read(scan_rows(executor, row).data());
}

/// The three passes of a counting sort, whose items are the keys.
struct SortKeys {
  enum Pass { count, scatter, rank };

  Pass pass;
  const Index* keys;
  Index *starts, *slots, *unsorted, *order;

  POUFLOW_INLINE void operator()(long item) const {
    Index* const bin = starts + keys[item];
    if (pass == count) {
#ifdef __CUDA_ARCH__
      slots[item] = static_cast<Index>(atomicAdd(reinterpret_cast<unsigned long long*>(bin), 1));
#else
      slots[item] = __atomic_fetch_add(bin, 1, __ATOMIC_RELAXED);  // libc++ lacks atomic_ref
#endif
    } else if (pass == scatter) {
      unsorted[*bin + slots[item]] = item;
    } else {
      // The slots depend on the threads' timing, so rank the items of each bin.
      Index place = bin[0];
      for (Index k = bin[0]; k < bin[1]; ++k) place += unsorted[k] < item ? 1 : 0;
      order[place] = item;
    }
  }
};

/// A stable counting sort of items by the number of their bin, in a device's memory.
struct DeviceBins {
  /// Each bin's first place in `order`, and then the total.
  Array<Index> starts, order;

  DeviceBins() = default;
  DeviceBins(const Executor& executor, const Array<Index>& keys, Index bins)
      : starts(executor.zeros<Index>(bins + 1)), order(executor.array<Index>(keys.size())) {
    const Array<Index> work = executor.array<Index>(2 * keys.size());
    for (const SortKeys::Pass pass : {SortKeys::count, SortKeys::scatter, SortKeys::rank}) {
      executor.launch_on_device(keys.size(), SortKeys{pass, keys.data(), starts.data(), work.data(),
                                                      work.data() + keys.size(), order.data()});
      if (pass == SortKeys::count) scan_rows(executor, starts);
    }
  }
};

}  // namespace pouflow::detail
