#pragma once

#include <concepts>
#include <cstdlib>
#include <memory>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/support/arrays.hpp"
#include "pouflow/support/device_inline.hpp"

namespace pouflow::detail {

/// A stack of temporary arrays. A function takes its team by value, so its arrays go when it ends.
class Scratch {
 public:
  static constexpr Index alignment = 64;

  POUFLOW_INLINE Scratch(char* memory, Index bytes) : top_(memory), end_(memory + bytes) {}

  /// The array has no values yet.
  template <std::destructible T = double>
  POUFLOW_INLINE T* scratch(Index count) {
    char* const first = top_ + (0 - reinterpret_cast<std::size_t>(top_)) % alignment;
    top_ = first + count * sizeof(T);
    // A stage has asked for too little. Going on would overwrite another team's arrays.
#ifdef __CUDA_ARCH__
    if (top_ > end_) __trap();
#else
    if (top_ > end_) std::abort();
#endif
    return reinterpret_cast<T*>(first);
  }

 private:
  char *top_, *end_;
};

/// The threads that work together on one capsule: a block on a GPU, and mostly one on the CPU.
///
/// All of them run the whole function, and must take the same branches. They write shared memory
/// only within `for_each`, whose items are independent, and which they enter and leave together.
/// Each gets the same result from `sum`, `largest` and `least`.
template <class T>
concept Team = std::derived_from<T, Scratch> &&
    requires(const T& team, void (*body)(Index), double (*term)(Index)) {
  team.for_each(Index{}, body);
  { team.sum(Index{}, term) } -> std::same_as<double>;
  { team.largest(Index{}, term) } -> std::same_as<double>;
};

/// A team of one thread. It may call on others for the rows of a large loop.
class ThreadTeam : public Scratch {
 public:
  POUFLOW_INLINE ThreadTeam(char* memory, Index bytes, bool may_call_others = true)
      : Scratch(memory, bytes), may_call_others_(may_call_others) {}

  template <std::invocable<Index> Body>
  POUFLOW_INLINE void for_each(Index count, const Body& body) const {
    for (Index i = 0; i < count; ++i) body(i);
  }

  /// A loop whose items, if it `is_large`, are worth waking threads for.
  template <std::invocable<Index> Body>
  POUFLOW_INLINE void for_each(Index count, bool is_large, const Body& body) const {
    for_each_run(count, is_large, [&](Index first, Index end) {
      for (Index i = first; i < end; ++i) body(i);
    });
  }

  /// The same for a loop over rows and columns.
  template <std::invocable<Index, Index> Body>
  POUFLOW_INLINE void for_each(Index rows, Index columns, bool is_large, const Body& body) const {
    for_each(rows, is_large, [&](Index row) {
      for (Index column = 0; column < columns; ++column) body(row, column);
    });
  }

  /// Two such loops, of which the first hands `items` values to the second in each row.
  template <std::destructible Item, std::invocable<Index, Index, Item*> First,
            std::invocable<Index, Index, Item*> Second>
  POUFLOW_INLINE void pipeline(Index rows, Index items, bool is_large, Index first_columns,
                               const First& first, Index second_columns,
                               const Second& second) const {
    Item* const all = ThreadTeam(*this).scratch<Item>(rows * items);
    for_each_run(rows, is_large, [&](Index from, Index to) {
      Item* const own = all + from * items;
      for (Index row = from; row < to; ++row) {
        for (Index column = 0; column < first_columns; ++column) first(row, column, own);
        for (Index column = 0; column < second_columns; ++column) second(row, column, own);
      }
    });
  }

  template <std::invocable<Index> Term>
  POUFLOW_INLINE double sum(Index count, const Term& term) const {
    return reduce(count, 0, term, [](double a, double b) { return a + b; });
  }

  /// The largest term, or zero.
  template <std::invocable<Index> Term>
  POUFLOW_INLINE double largest(Index count, const Term& term) const {
    return reduce(count, 0, term, [](double a, double b) { return a < b ? b : a; });
  }

  /// The least term, or infinity.
  template <std::invocable<Index> Term>
  POUFLOW_INLINE double least(Index count, const Term& term) const {
    return reduce(count, INFINITY, term, [](double a, double b) { return b < a ? b : a; });
  }

 private:
  template <std::invocable<Index, Index> Run>
  POUFLOW_INLINE void for_each_run(Index count, [[maybe_unused]] bool is_large,
                                   const Run& run) const {
    const auto whole = [&](Index first, Index end) __attribute__((noinline, flatten)) {
      run(first, end);
    };
#ifndef __CUDA_ARCH__
    // One thread takes this path too. A direct call could reach a copy of the loop that was
    // compiled with other flags, and rounds differently.
    if (is_large && may_call_others_) {
      const Index runs = std::min<Index>(count, thread_count() > 1 ? 3 * thread_count() : 1);
      return parallel_tasks(runs,
                            [&](Index i) { whole(count * i / runs, count * (i + 1) / runs); });
    }
#endif
    whole(0, count);
  }

  /// Separate partial results fill the vectors, and hide the latency of an addition.
  template <std::invocable<Index> Term, std::invocable<double, double> Join>
  POUFLOW_INLINE static double reduce(Index count, double none, const Term& term,
                                      const Join& join) {
    constexpr int width = 16;
    double parts[width];
    for (double& part : parts) part = none;
    Index i = 0;
    for (; i + width <= count; i += width) {
      POUFLOW_KEEP_LOOP
      for (int k = 0; k < width; ++k) parts[k] = join(parts[k], term(i + k));
    }
    double result = none;
    for (; i < count; ++i) result = join(result, term(i));
    for (const double part : parts) result = join(result, part);
    return result;
  }

  bool may_call_others_;
};

/// Does some work on the calling thread, as a team with this much scratch space.
template <std::invocable<ThreadTeam> Work>
void as_team(Index scratch_bytes, const Work& work) {
  const std::unique_ptr<char[]> memory(new char[scratch_bytes]);
  work(ThreadTeam(memory.get(), scratch_bytes));
}

// Operations on whole arrays.

template <Team T>
POUFLOW_SHARED double inner(const T& team, Index count, const double* a, const double* b) {
  return team.sum(count, [=](Index i) { return a[i] * b[i]; });
}

/// to = base + factor * term
template <Team T>
POUFLOW_SHARED void set_sum(const T& team, Index count, double* to, const double* base,
                            double factor, const double* term) {
  team.for_each(count, [=](Index i) { to[i] = base[i] + factor * term[i]; });
}

/// to = factor * from
template <Team T>
POUFLOW_SHARED void set_scaled(const T& team, Index count, double* to, double factor,
                               const double* from) {
  team.for_each(count, [=](Index i) { to[i] = factor * from[i]; });
}

/// to = a * b, entry by entry.
template <Team T>
POUFLOW_SHARED void set_products(const T& team, Index count, double* to, const double* a,
                                 const double* b) {
  team.for_each(count, [=](Index i) { to[i] = a[i] * b[i]; });
}

template <Team T>
POUFLOW_SHARED void set_zero(const T& team, Index count, double* to) {
  team.for_each(count, [=](Index i) { to[i] = 0; });
}

/// The sum of some vectors.
template <Team T, std::invocable<Index> Term>
POUFLOW_INLINE Vector3 vector_sum(const T& team, Index count, const Term& term) {
  return {team.sum(count, [&](Index i) { return term(i).x(); }),
          team.sum(count, [&](Index i) { return term(i).y(); }),
          team.sum(count, [&](Index i) { return term(i).z(); })};
}

/// Stores a value that all threads of the team have.
template <Team T, std::copyable Value>
POUFLOW_INLINE void store(const T& team, Value* to, const Value& value) {
  team.for_each(1, [&](Index) { *to = value; });
}

}  // namespace pouflow::detail
