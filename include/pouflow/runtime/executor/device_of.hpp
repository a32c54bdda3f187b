#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "pouflow/runtime/executor/executor.hpp"

namespace pouflow::detail {

/// `allocate` aligns to 16 bytes, and throws if it fails. `release` cannot throw, since a
/// destructor has no one to tell.
template <class M>
concept MemorySpace = requires(void* memory) {
  { M::allocate(std::size_t{}) } -> std::same_as<void*>;
  requires noexcept(M::release(memory));
};

/// The calls of one runtime, such as CUDA's. Copies go between its `Memory` and its `HostMemory`.
/// It is the calling thread's device for as long as the result of `select` lives. Its `Fft` has the
/// interface of `HostFft`.
template <class R>
concept DeviceRuntime = MemorySpace<typename R::Memory> && MemorySpace<typename R::HostMemory> &&
    requires(const R& runtime, void* memory, const Clear<double>& work, typename R::Fft& fft) {
  { R::busy_threads + R::busy_teams } -> std::convertible_to<Index>;
  runtime.select();
  R::to_device(memory, memory, std::size_t{});
  R::to_host(memory, memory, std::size_t{});
  R::launch(1L, work);
  fft.forward(static_cast<double*>(memory));
};

/// The device that a runtime drives.
template <DeviceRuntime Runtime>
class DeviceOf final : public Device {
 public:
  explicit DeviceOf(const Runtime& runtime) : runtime_(runtime) {}
  DeviceOf(const DeviceOf&) = delete;
  DeviceOf& operator=(const DeviceOf&) = delete;
  ~DeviceOf() override { empty_pool(); }

  const Runtime& runtime() const { return runtime_; }
  Index busy_threads() const override { return Runtime::busy_threads; }
  Index busy_teams() const override { return Runtime::busy_teams; }

  /// Compiles kernels for all devices of this runtime.
  template <std::copy_constructible... Works>
  static void compile(Kernels<Works...> /*list*/) {
    const std::lock_guard lock(table().mutex);
    (table().kernels.emplace(typeid(Works), &launcher<Works>), ...);
  }

 private:
  struct Table {
    std::mutex mutex;
    std::map<std::type_index, void (*)(const Launch&)> kernels;
  };

  static Table& table() {
    static Table all;
    return all;
  }

  template <std::copy_constructible Work>
  static void launcher(const Launch& launch) {
    const Work& work = *static_cast<const Work*>(launch.work);
    if constexpr (ItemWork<Work>) {
      Runtime::launch(launch.count, work);
    } else {
      Runtime::run(launch, work);
    }
  }

  void start(std::type_index kernel, const Launch& launch) override {
    std::unique_lock lock(table().mutex);
    const auto start_kernel = table().kernels.at(kernel);
    lock.unlock();
    [[maybe_unused]] const auto selected = runtime_.select();
    start_kernel(launch);
  }

  void* allocate(Index bytes) override {
    [[maybe_unused]] const auto selected = runtime_.select();
    return Runtime::Memory::allocate(bytes);
  }

  void release(void* memory) noexcept override { Runtime::Memory::release(memory); }

  void copy_in(void* there, const void* here, Index bytes) override {
    [[maybe_unused]] const auto selected = runtime_.select();
    parallel_copy(static_cast<const char*>(here), bytes, staging(bytes));
    Runtime::to_device(there, staging(bytes), bytes);
  }

  void copy_out(void* here, const void* there, Index bytes) override {
    [[maybe_unused]] const auto selected = runtime_.select();
    Runtime::to_host(staging(bytes), there, bytes);
    parallel_copy<char>(staging(bytes), bytes, static_cast<char*>(here));
  }

  // A run and its coarse run take turns with different meshes, and planning a transform is slow.
  void transform(const std::array<int, 3>& size, int count, double* values,
                 bool is_forward) override {
    constexpr std::size_t most_kept = 4;
    [[maybe_unused]] const auto selected = runtime_.select();
    if (!ffts_.contains({size, count}) && ffts_.size() == most_kept) ffts_.clear();
    auto& plan = ffts_.try_emplace({size, count}, size, count).first->second;
    is_forward ? plan.forward(values) : plan.backward(values);
  }

  /// Host memory that the device copies quickly. It only grows.
  char* staging(Index bytes) {
    if (bytes > staging_size_) {
      staging_size_ = 0;
      staging_.reset();
      staging_.reset(Runtime::HostMemory::allocate(bytes + bytes / 4));
      staging_size_ = bytes + bytes / 4;
    }
    return static_cast<char*>(staging_.get());
  }

  Runtime runtime_;
  std::unique_ptr<void, void (*)(void*)> staging_{nullptr, Runtime::HostMemory::release};
  Index staging_size_ = 0;
  std::map<std::pair<std::array<int, 3>, int>, typename Runtime::Fft> ffts_;
};

}  // namespace pouflow::detail
