#pragma once

#include <memory>
#include <stdexcept>
#include <vector>

#include "pouflow/runtime/executor/device.hpp"
#include "pouflow/runtime/executor/team.hpp"
#include "pouflow/runtime/long_fields.hpp"

namespace pouflow::detail {

/// The work of one thread for each of many items. It is copied to the device, so all its pointers
/// are to the executor's memory.
template <class W>
concept ItemWork = std::copy_constructible<W> && std::invocable<const W&, long>;

/// The same for a team, whose item is mostly a capsule.
template <class S>
concept TeamWork = std::copy_constructible<S> && requires(const S& stage, ThreadTeam team) {
  stage(team, Index{});
};

/// A list of kernels, for a device to compile.
template <std::copy_constructible... Works>
struct Kernels {};

/// An array in an executor's memory. Only its kernels may touch the values. Copies share them.
template <std::copy_constructible T>
class Array {
 public:
  Array() = default;
  Array(std::shared_ptr<void> memory, Index size) : memory_(std::move(memory)), size_(size) {}

  T* data() const { return static_cast<T*>(memory_.get()); }
  Index size() const { return size_; }
  const std::shared_ptr<void>& memory() const { return memory_; }

 private:
  std::shared_ptr<void> memory_;
  Index size_ = 0;
};

/// An item is a number.
template <std::regular Number>
struct Clear {
  Number* values;

  POUFLOW_INLINE void operator()(long item) const { values[item] = 0; }
};

/// Where arrays live and where loops run: on the host's threads, or on a device.
class Executor {
 public:
  Executor() = default;
  explicit Executor(std::shared_ptr<Device> device) : device_(std::move(device)) {}

  /// Null for the host.
  Device* device() const { return device_.get(); }

  /// A copy whose failures are plain runtime_errors. Callers assume that all ranks have thrown a
  /// RunError, but a device fails on one rank alone.
  Executor failing_alone() const {
    Executor copy = *this;
    copy.fails_alone_ = true;
    return copy;
  }

  /// It has no values yet.
  template <std::copy_constructible T = double>
  Array<T> array(Index size) const {
    return {memory(size * Index{sizeof(T)}), size};
  }

  template <std::regular Number = double>
  Array<Number> zeros(Index size) const {
    Array<Number> result = array<Number>(size);
    launch(size, Clear<Number>{result.data()});
    return result;
  }

  template <std::copy_constructible T>
  void copy_in(T* there, const T* here, Index count) const {
    copy(there, here, count * Index{sizeof(T)}, &Device::upload);
  }

  template <std::copy_constructible T>
  void copy_out(T* here, const T* there, Index count) const {
    copy(here, there, count * Index{sizeof(T)}, &Device::download);
  }

  template <std::copy_constructible T>
  Array<T> upload(const std::vector<T>& values) const {
    return upload(values.data(), std::ssize(values));
  }

  Array<double> upload(const Vectors& field) const { return upload(field.data(), field.size()); }

  template <std::copy_constructible T>
  Array<T> upload(const T* values, Index count) const {
    Array<T> result = array<T>(count);
    copy_in(result.data(), values, count);
    return result;
  }

  /// The array itself if the host can read it, and otherwise a copy.
  template <std::copy_constructible T>
  Array<T> on_host(const Array<T>& there) const {
    if (!device_) return there;
    Array<T> here = Executor().array<T>(there.size());
    copy_out(here.data(), there.data(), there.size());
    return here;
  }

  template <std::copy_constructible T>
  T read(const T* there) const {
    T value;
    copy_out(&value, there, 1);
    return value;
  }

  /// Some rows of three.
  Vectors download(const double* there, Index rows) const {
    Vectors result(rows, 3);
    copy_out(result.data(), there, result.size());
    return result;
  }

  template <int Components = 3>
  Field<Components> download(const Array<double>& there) const {
    Field<Components> result(there.size() / Components, Components);
    copy_out(result.data(), there.data(), there.size());
    return result;
  }

  template <ItemWork Work>
  void launch(Index count, const Work& work) const {
    if (device_) return launch_on_device(count, work);
    parallel_runs(count, streaming_grain, [&](Index first, Index end) {
      const Work own = work;  // which no store can then change
      for (Index item = first; item < end; ++item) own(item);
    });
  }

  /// For work that the host does in another way, and so need not compile.
  template <ItemWork Work>
  void launch_on_device(Index count, const Work& work) const {
    if (count > 0) guarded([&] { device_->launch<Work>({&work, count}); });
  }

  /// Gives each item to a team, which has this much scratch space.
  template <TeamWork Work>
  void run(Index count, Index scratch_bytes, const Work& work) const {
    if (device_) return run_on_device(count, scratch_bytes, work);
    for_each_capsule(count, [&](Index item) {
      as_team(scratch_bytes, [&](ThreadTeam team) { work(team, item); });
    });
  }

  template <TeamWork Work>
  void run_on_device(Index count, Index scratch_bytes, const Work& work) const {
    if (count == 0) return;
    const Index teams = std::min(count, device_->busy_teams());
    const Array<char> scratch = array<char>(teams * scratch_bytes);
    guarded([&] { device_->launch<Work>({&work, count, scratch.data(), scratch_bytes, teams}); });
  }

  /// Only a device has these transforms.
  void fft(const std::array<int, 3>& size, int count, double* values, bool is_forward) const {
    guarded([&] { device_->fft(size, count, values, is_forward); });
  }

 private:
  [[gnu::noinline]] std::shared_ptr<void> memory(Index bytes) const {
    if (bytes == 0) return nullptr;
    if (!device_) return {::operator new(bytes), [](void* taken) { ::operator delete(taken); }};
    void* there = nullptr;
    guarded([&] { there = device_->take(bytes); });
    return {there, [device = device_, bytes](void* taken) { device->give_back(taken, bytes); }};
  }

  [[gnu::noinline]] void copy(void* to, const void* from, Index bytes,
                              void (Device::*on_device)(void*, const void*, Index)) const {
    if (bytes == 0) return;
    if (device_) return guarded([&] { (*device_.*on_device)(to, from, bytes); });
    parallel_copy(static_cast<const char*>(from), bytes, static_cast<char*>(to));
  }

  template <std::invocable Call>
  void guarded(const Call& call) const {
    try {
      call();
    } catch (const RunError& error) {
      if (fails_alone_) throw std::runtime_error(error.what());
      throw;
    }
  }

  std::shared_ptr<Device> device_;
  bool fails_alone_ = false;
};

}  // namespace pouflow::detail
