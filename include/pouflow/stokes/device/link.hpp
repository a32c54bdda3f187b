#pragma once

#include <concepts>
#include <cstddef>
#include <vector>

#include "pouflow/stokes/accelerator.hpp"
#include "pouflow/stokes/device/buffer.hpp"

namespace pouflow::detail {

/// The seam for devices. `busy_threads` fill one, and its launches run in order. Copies go between
/// its `Memory` and its `HostMemory`. It is the calling thread's device for as long as the result
/// of `select` lives. Its `Fft` has the interface of `HostFft`.
template <class D>
concept Device = MemorySpace<typename D::Memory> && MemorySpace<typename D::HostMemory> &&
    requires(const D& device, void* memory, void (*work)(long), typename D::Fft& fft) {
  { D::busy_threads } -> std::convertible_to<Index>;
  device.select();
  device.to_device(memory, memory, std::size_t{});
  device.to_host(memory, memory, std::size_t{});
  device.launch(1L, work);
  fft.forward(static_cast<double*>(memory));
};

/// The copies and launches of one device, which it counts. The device must be selected.
template <Device D>
class DeviceLink {
 public:
  using Memory = Buffer<typename D::Memory>;

  explicit DeviceLink(D device) : device_(device) {}

  const D& device() const { return device_; }
  const Traffic& traffic() const { return traffic_; }

  /// Host memory that the device copies quickly. Its contents last until the next copy.
  template <std::copyable T>
  T* staging(Index count) {
    return staging_.template reserve<T>(count);
  }

  /// Copies the start of `staging` to the device.
  template <std::copyable T>
  const T* send(Memory& to, Index count) {
    T* there = to.template reserve<T>(count);
    if (count > 0) device_.to_device(there, staging<T>(count), counted(count * sizeof(T)));
    return there;
  }

  template <std::copyable T>
  const T* upload(Memory& to, const T* values, Index count) {
    parallel_copy(values, count, staging<T>(count));
    return send<T>(to, count);
  }

  const double* upload(Memory& to, const Vectors& field) {
    return upload(to, field.data(), field.size());
  }

  template <std::copyable T>
  const T* upload(Memory& to, const std::vector<T>& values) {
    return upload(to, values.data(), std::ssize(values));
  }

  /// Waits for the launches. The result lies in `staging`.
  const double* download(const double* there, Index count) {
    auto* here = staging<double>(count);
    if (count > 0) device_.to_host(here, there, counted(count * sizeof(double)));
    return here;
  }

  template <std::invocable<long> Work>
  void launch(long count, const Work& work) {
    if (count == 0) return;  // CUDA refuses an empty grid
    device_.launch(count, work);
    ++traffic_.launches;
  }

 private:
  std::size_t counted(std::size_t bytes) {
    ++traffic_.copies;
    traffic_.bytes += static_cast<Index>(bytes);
    return bytes;
  }

  D device_;
  Traffic traffic_;
  Buffer<typename D::HostMemory> staging_;
};

}  // namespace pouflow::detail
