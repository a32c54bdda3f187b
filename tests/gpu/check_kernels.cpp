// Launches every kernel of the CUDA and Thrust backends on a GPU, against the CPU's results.
// With --untimed the timed sums are tiny, since a sanitizer slows the kernels down many times.
#include <string_view>

#include "kernel_report.hpp"

int main(int argc, char** argv) try {
  using namespace pouflow::detail;
  using namespace pouflow::testing;
  const DeviceBackend cuda = cuda_summation();
  const DeviceBackend thrust = thrust_gpu_summation();
  std::vector<SumSize> sizes = small_sums();
  // More than fills a GPU, so that each block takes several tiles in turn.
  sizes.push_back({8009, 5003});
  const bool is_untimed = argc > 1 && argv[1] == std::string_view("--untimed");
  const SumSize timed = is_untimed ? SumSize{9, 9} : SumSize{30'000, 30'000};
  const bool cuda_passed = report_kernels("Cuda", cuda, sizes, timed);
  std::puts("");
  const bool thrust_passed = report_kernels("Thrust", thrust, sizes, timed);
  std::puts("");
  const bool large_passed = is_untimed || report_large_sums(cuda, {250, 1000, 4000});
  return cuda_passed && thrust_passed && large_passed ? 0 : 1;
} catch (const pouflow::InputError& error) {
  std::printf("skipped: %s\n", error.what());
  return 77;
} catch (const std::exception& error) {
  std::printf("FAILED: %s\n", error.what());
  return 1;
}
