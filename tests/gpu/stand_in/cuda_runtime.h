#pragma once

// As much of CUDA's runtime as pouflow uses, on the host. With it the host compiler builds the CUDA
// backend, and its kernels run. It refuses what CUDA refuses: an empty grid, and a copy
// outside the memory of the current device. Only copies and kernels can touch that memory.

#include <array>
#include <csignal>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <typeindex>
#include <utility>

#include "block_threads.hpp"
#include "guarded_memory.hpp"

#define __CUDA_ARCH_LIST__ 750, 900
#define __global__
#define __shared__ static
// Few threads to a team, since each barrier switches between all of them.
#define POUFLOW_TEAM_SIZE 4
#define __launch_bounds__(threads, blocks)

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorInvalidConfiguration,
  cudaErrorInvalidDevice,
  cudaErrorMemoryAllocation,
  cudaErrorNoDevice
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };

struct dim3 {
  unsigned x;
  explicit dim3(unsigned across = 1) : x(across) {}
};

struct cudaLaunchConfig_t {
  dim3 gridDim{1}, blockDim{1};
};

struct cudaDeviceProp {
  const char* name;
  int major, minor;
};

inline thread_local dim3 blockIdx, threadIdx;

/// What a test may set and see.
namespace stand_in {

struct Allocation {
  int device;
  std::unique_ptr<GuardedMemory> memory;
};

inline int device_count = 2;
inline int major_version = 9;
inline bool is_full = false;
inline thread_local int current_device = 0;
inline int device_of_last_launch = -1;
/// The kernels that have run, and all that the program holds, by the types of their parameters.
inline std::set<std::type_index> launched;
inline std::set<std::type_index>& compiled() {
  static std::set<std::type_index> kernels;
  return kernels;
}
template <class Kernel>
inline const bool is_compiled = compiled().insert(typeid(Kernel)).second;
/// Multiplies the doubles that are copied to the host, if a chosen kernel ran since the last copy.
inline double wrong_factor = 1;
inline std::function<bool(std::type_index)> is_wrong_kernel;
inline bool results_are_wrong = false;
/// Runs on the device before each kernel, with that kernel's type and its last argument.
inline std::function<void(std::type_index, const void*)> before_launch;

inline std::mutex mutex;
inline std::map<const unsigned char*, Allocation, std::greater<>> allocations;

inline bool is_on_current_device(const void* memory, std::size_t bytes) {
  const auto* first = static_cast<const unsigned char*>(memory);
  const auto found = allocations.lower_bound(first);
  return found != allocations.end() && found->second.device == current_device &&
         first + bytes <= found->first + found->second.memory->size();
}

/// While it lives, the calling thread stands for the current device. An allocation opens when that
/// thread first touches it, since opening all for each launch would take most of a test's time.
class OnDevice {
 public:
  OnDevice() {
    struct sigaction action {};
    action.sa_sigaction = open_touched;
    action.sa_flags = SA_SIGINFO;
    opened().reserve(allocations.size());
    sigaction(SIGSEGV, &action, &before_);
  }
  OnDevice(const OnDevice&) = delete;
  OnDevice& operator=(const OnDevice&) = delete;
  ~OnDevice() {
    sigaction(SIGSEGV, &before_, nullptr);
    for (const GuardedMemory* memory : opened()) memory->set_open(false);
    opened().clear();
  }

 private:
  static std::vector<const GuardedMemory*>& opened() {
    static std::vector<const GuardedMemory*> all;
    return all;
  }

  /// Any other fault happens again, and ends the program.
  static void open_touched(int /*signal*/, siginfo_t* fault, void* /*context*/) {
    if (!is_on_current_device(fault->si_addr, 1)) {
      std::signal(SIGSEGV, SIG_DFL);
      return;
    }
    const auto found = allocations.lower_bound(static_cast<unsigned char*>(fault->si_addr));
    opened().push_back(found->second.memory.get());
    opened().back()->set_open(true);
  }

  std::lock_guard<std::mutex> lock_{mutex};
  struct sigaction before_ {};
};

}  // namespace stand_in

inline void __syncthreads() { stand_in::block_threads.wait(); }

inline const char* cudaGetErrorName(cudaError_t status) {
  constexpr const char* names[] = {"cudaSuccess",
                                   "cudaErrorInvalidValue",
                                   "cudaErrorInvalidConfiguration",
                                   "cudaErrorInvalidDevice",
                                   "cudaErrorMemoryAllocation",
                                   "cudaErrorNoDevice"};
  return names[status];
}

inline const char* cudaGetErrorString(cudaError_t /*status*/) { return "in the stand-in"; }
inline cudaError_t cudaGetLastError() { return cudaSuccess; }

inline cudaError_t cudaDriverGetVersion(int* version) {
  *version = 13000;
  return cudaSuccess;
}

inline cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"Stand-in", stand_in::major_version, 0};
  return cudaSuccess;
}

inline cudaError_t cudaGetDeviceCount(int* count) {
  *count = stand_in::device_count;
  return *count > 0 ? cudaSuccess : cudaErrorNoDevice;
}

inline cudaError_t cudaGetDevice(int* device) {
  *device = stand_in::current_device;
  return stand_in::device_count > 0 ? cudaSuccess : cudaErrorNoDevice;
}

inline cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= stand_in::device_count) return cudaErrorInvalidDevice;
  stand_in::current_device = device;
  return cudaSuccess;
}

inline cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  if (stand_in::is_full) return cudaErrorMemoryAllocation;
  const std::lock_guard lock(stand_in::mutex);
  auto fresh = std::make_unique<stand_in::GuardedMemory>(bytes);
  unsigned char* const first = fresh->data();
  stand_in::allocations[first] = {stand_in::current_device, std::move(fresh)};
  *memory = first;
  return cudaSuccess;
}

inline cudaError_t cudaFree(void* memory) {
  const std::lock_guard lock(stand_in::mutex);
  return stand_in::allocations.erase(static_cast<unsigned char*>(memory)) == 1
             ? cudaSuccess
             : cudaErrorInvalidValue;
}

inline cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  *memory = std::memset(std::malloc(bytes), 0xff, bytes);
  return cudaSuccess;
}

inline cudaError_t cudaFreeHost(void* memory) {
  std::free(memory);
  return cudaSuccess;
}

inline cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  if (bytes == 0) return cudaSuccess;
  const stand_in::OnDevice open;
  const bool to_host = kind == cudaMemcpyDeviceToHost;
  if (!stand_in::is_on_current_device(to_host ? from : to, bytes)) return cudaErrorInvalidValue;
  std::memcpy(to, from, bytes);
  if (to_host && std::exchange(stand_in::results_are_wrong, false)) {
    for (std::size_t i = 0; i < bytes / sizeof(double); ++i)
      static_cast<double*>(to)[i] *= stand_in::wrong_factor;
  }
  return cudaSuccess;
}

template <class... Parameters>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               const Parameters&... arguments) {
  static_cast<void>(stand_in::is_compiled<decltype(kernel)>);
  if (config->gridDim.x == 0) return cudaErrorInvalidConfiguration;
  const stand_in::OnDevice open;
  stand_in::launched.insert(typeid(kernel));
  stand_in::device_of_last_launch = stand_in::current_device;
  if (stand_in::is_wrong_kernel && stand_in::is_wrong_kernel(typeid(kernel)))
    stand_in::results_are_wrong = true;
  const std::array<const void*, sizeof...(Parameters)> given{&arguments...};
  if (stand_in::before_launch) stand_in::before_launch(typeid(kernel), given.back());
  for (blockIdx.x = 0; blockIdx.x < config->gridDim.x; ++blockIdx.x) {
    if (config->blockDim.x == POUFLOW_TEAM_SIZE) {
      stand_in::block_threads.run(config->blockDim.x, threadIdx.x, [&] { kernel(arguments...); });
      continue;
    }
    for (threadIdx.x = 0; threadIdx.x < config->blockDim.x; ++threadIdx.x) kernel(arguments...);
  }
  return cudaSuccess;
}
