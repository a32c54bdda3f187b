// The CUDA backend's host side, with two pretended devices that have no memory. The linker's --wrap
// sends these calls of the CUDA runtime here.
#include <iostream>
#include <thread>

#include "devices.hpp"

namespace {
thread_local int selected_device = 0;
int device_count_status = 0;
}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names
extern "C" {
int __wrap_cudaGetDeviceCount(int* count) {
  *count = 2;
  return device_count_status;
}
int __wrap_cudaSetDevice(int device) {
  selected_device = device;
  return 0;
}
int __wrap_cudaMalloc(void** /*memory*/, std::size_t /*size*/) { return 2; }
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace pouflow::testing {

template <std::invocable Work>
bool fails_with(std::string_view name, const Work& work) {
  try {
    work();
  } catch (const std::exception& error) {
    std::cout << error.what() << '\n';
    return std::string_view(error.what()).find(name) != std::string::npos;
  }
  return false;
}

bool ranks_take_devices_in_turn() {
  const Vectors point = Vectors::Ones(1, 3);
  bool right = true;
  for (const int rank : {0, 1, 2, 3}) {
    const detail::Summation sum = detail::cuda_summation(rank);
    std::thread([&] {
      right = fails_with("cudaErrorMemoryAllocation",
                         [&] {
                           sum({{point, point}, point});
                         }) &&
              selected_device == rank % 2 && right;
    }).join();
  }
  return right;
}

bool a_missing_device_is_explained() {
  device_count_status = 35;
  return fails_with("cudaErrorInsufficientDriver", [] { detail::cuda_summation(); });
}

}  // namespace pouflow::testing

int main() try {
  using namespace pouflow::testing;
  return ranks_take_devices_in_turn() && a_missing_device_is_explained() ? 0 : 1;
} catch (const std::exception&) {
  return 1;
}
