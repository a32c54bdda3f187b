#pragma once

#include <array>
#include <bit>
#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <typeindex>
#include <utility>
#include <vector>

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

/// What has been asked of a device so far. The copies are in either direction.
struct Traffic {
  std::int64_t launches = 0, copies = 0, bytes = 0, allocations = 0;
  /// The pairs of its direct sums.
  double pairs = 0;
  /// The time that the host has spent in these calls, which includes waiting for the kernels.
  double seconds = 0;

  Traffic operator-(const Traffic& before) const {
    return {launches - before.launches,       copies - before.copies, bytes - before.bytes,
            allocations - before.allocations, pairs - before.pairs,   seconds - before.seconds};
  }
};

/// The seam for devices: memory, copies, kernels and Fourier transforms. Its work runs in the order
/// in which it is given, by any thread. Its failures are RunErrors.
///
/// Only the backend's file is compiled for the device, so each kernel is looked up by its type.
class Device {
 public:
  /// A kernel's work for `count` items, and the scratch space of each team if it has teams.
  struct Launch {
    const void* work;
    Index count;
    char* scratch = nullptr;
    Index scratch_bytes = 0, teams = 0;
  };

  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  virtual ~Device() = default;

  /// The numbers of threads, and of teams, that fill it.
  virtual Index busy_threads() const = 0;
  virtual Index busy_teams() const = 0;

  /// Memory comes from a pool, since a GPU's own allocation waits for all its kernels.
  void* take(Index bytes) {
    return timed([&] {
      std::vector<void*>& free = pool_[size_class(bytes)];
      if (free.empty()) return fresh(size_class(bytes));
      void* const memory = free.back();
      free.pop_back();
      return memory;
    });
  }

  void give_back(void* memory, Index bytes) {
    const std::lock_guard lock(mutex_);
    pool_[size_class(bytes)].push_back(memory);
  }

  void upload(void* there, const void* here, Index bytes) {
    timed([&] { copy_in(there, here, counted(bytes)); });
  }

  /// Waits for the kernels.
  void download(void* here, const void* there, Index bytes) {
    timed([&] { copy_out(here, there, counted(bytes)); });
  }

  template <std::copy_constructible Work>
  void launch(const Launch& launch) {
    timed([&] {
      ++traffic_.launches;
      start(typeid(Work), launch);
    });
  }

  /// Unscaled complex transforms in place, of `count` arrays in which x varies fastest.
  void fft(const std::array<int, 3>& size, int count, double* values, bool is_forward) {
    timed([&] { transform(size, count, values, is_forward); });
  }

  void count_pairs(double pairs) {
    const std::lock_guard lock(mutex_);
    traffic_.pairs += pairs;
  }

  Traffic traffic() const {
    const std::lock_guard lock(mutex_);
    return traffic_;
  }

 protected:
  void empty_pool() {
    for (const auto& [size, free] : std::exchange(pool_, {})) {
      for (void* memory : free) release(memory);
    }
  }

  /// The memory is aligned to 16 bytes.
  virtual void* allocate(Index bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  virtual void copy_in(void* there, const void* here, Index bytes) = 0;
  virtual void copy_out(void* here, const void* there, Index bytes) = 0;
  virtual void start(std::type_index kernel, const Launch& launch) = 0;
  virtual void transform(const std::array<int, 3>& size, int count, double* values,
                         bool is_forward) = 0;

 private:
  /// Four classes to an octave, so that arrays whose sizes drift can reuse each other's memory.
  static Index size_class(Index bytes) {
    const auto step = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(bytes / 4 + 16)));
    return (bytes + step - 1) / step * step;
  }

  void* fresh(Index bytes) {
    ++traffic_.allocations;
    try {
      return allocate(bytes);
    } catch (const RunError&) {
      empty_pool();  // it may hold much memory of other sizes
      return allocate(bytes);
    }
  }

  Index counted(Index bytes) {
    ++traffic_.copies;
    traffic_.bytes += bytes;
    return bytes;
  }

  template <std::invocable Call>
  std::invoke_result_t<Call> timed(const Call& call) {
    using Clock = std::chrono::steady_clock;
    struct Timer {
      double& seconds;
      Clock::time_point start = Clock::now();
      ~Timer() { seconds += std::chrono::duration<double>(Clock::now() - start).count(); }
    };
    const std::lock_guard lock(mutex_);
    const Timer timer{traffic_.seconds};
    return call();
  }

  mutable std::mutex mutex_;
  Traffic traffic_;
  std::map<Index, std::vector<void*>> pool_;
};

}  // namespace pouflow::detail
