#pragma once

#include <memory>
#include <new>
#include <vector>

#include "pouflow/stokes/device/device_sums.hpp"

// Without nvcc, define THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_OMP.
#include <thrust/copy.h>
#include <thrust/device_free.h>
#include <thrust/device_malloc.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system_error.h>

#if THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CUDA
#include "pouflow/stokes/device/cuda_teams.cuh"
#else
#include "pouflow/stokes/device/host_fft.hpp"
#endif

namespace pouflow {
namespace detail {

#if THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CUDA
using ThrustSystem = GpuChoice;
using ThrustTeams = GpuWithTeams;
#else
/// The host's threads, where there is no device to choose.
struct ThrustSystem {
  using Fft = HostFft;
  static constexpr Index busy_threads = 1024;
  static ThrustSystem current() { return {}; }
  ThrustSystem select() const { return *this; }
};

/// Each team is one thread.
struct ThrustTeams : ThrustSystem {
  static constexpr Index busy_teams = 64;

  template <TeamWork Work>
  static void run(const Device::Launch& launch, const Work& work) {
    thrust::for_each_n(thrust::device, thrust::counting_iterator<long>(0), launch.teams,
                       [&](long own) {
                         const ThreadTeam team(launch.scratch + own * launch.scratch_bytes,
                                               launch.scratch_bytes, false);
                         for (Index i = own; i < launch.count; i += launch.teams) work(team, i);
                       });
  }
};
#endif

template <std::invocable Work>
std::invoke_result_t<Work> with_thrust_errors(const Work& work) {
  try {
    return work();
  } catch (const thrust::system_error& error) {
    throw RunError(text("the Thrust backend failed: ", error.what()));
  } catch (const std::bad_alloc& error) {
    throw RunError(text("the Thrust backend failed: ", error.what()));
  }
}

struct ThrustRuntime : ThrustTeams {
  /// A `device_vector` would spend a launch on filling itself.
  struct Memory {
    static void* allocate(std::size_t bytes) {
      return with_thrust_errors([&] { return thrust::device_malloc<char>(bytes).get(); });
    }
    static void release(void* memory) noexcept try {
      thrust::device_free(thrust::device_ptr<void>(memory));
    } catch (const std::exception&) {
    }
  };

  struct HostMemory {
    static void* allocate(std::size_t bytes) { return ::operator new(bytes); }
    static void release(void* memory) noexcept { ::operator delete(memory); }
  };

  static void to_device(void* there, const void* here, std::size_t bytes) {
    with_thrust_errors([&] {
      thrust::copy_n(static_cast<const char*>(here), bytes,
                     thrust::device_pointer_cast(static_cast<char*>(there)));
    });
  }

  static void to_host(void* here, const void* there, std::size_t bytes) {
    with_thrust_errors([&] {
      thrust::copy_n(thrust::device_pointer_cast(static_cast<const char*>(there)), bytes,
                     static_cast<char*>(here));
    });
  }

  template <std::invocable<long> Work>
  static void launch(long count, const Work& work) {
    with_thrust_errors([&] {
      thrust::for_each_n(thrust::device, thrust::counting_iterator<long>(0), count, work);
    });
  }
};

}  // namespace detail

/// The sums on Thrust's device system. Copies share their device buffers.
class Thrust {
 public:
  /// With CUDA, on the device that is current for the calling thread.
  Thrust() : Thrust(detail::ThrustSystem::current()) {}

#if THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CUDA
  explicit Thrust(int device) : Thrust(detail::ThrustSystem{device}) {}

  void validate() const { internals_.device->runtime().validate(); }

  /// Under MPI the ranks of a machine take its devices in turn, unless one was named.
  Thrust for_rank(int rank_on_machine) const {
    Thrust own(internals_.device->runtime().number_for_rank(rank_on_machine));
    own.internals_.tolerance = internals_.tolerance;
    return own;
  }
#endif

  /// A copy that takes the FMM for large sums, at this tolerance unless it has one already. A
  /// simulation gives its backend the tolerance that its accuracy asks for.
  Thrust with_default_tolerance(double fallback) const {
    Thrust copy = *this;
    copy.internals_ = internals_.with_default_tolerance(fallback);
    return copy;
  }

  Vectors operator()(const PairSum& sum) const { return internals_(sum); }

  /// Computes all the sums in a few launches. The device makes the upsampled sources itself.
  std::vector<Vectors> sum_batch(const SumBatch& batch) const {
    return internals_.sum_batch(batch);
  }

 private:
  explicit Thrust(detail::ThrustSystem system)
      : internals_(detail::device_sums(detail::ThrustRuntime{{system}})) {}

  friend detail::Internals;
  detail::DeviceSums<detail::DeviceOf<detail::ThrustRuntime>> internals_;
};

}  // namespace pouflow
