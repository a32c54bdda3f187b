// The CUDA backend and the GPU check, on the stand-in for CUDA's runtime in gpu/stand_in.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <thread>

#include "../../apps/devices/cuda_sum.cu"
#include "../../examples/poiseuille.hpp"
#include "../../examples/shear.hpp"
#include "gpu/kernel_report.hpp"
#include "gpu/run_report.hpp"
#include "support/sums.hpp"

// Its headers are all included above, so only its own names land in this namespace.
namespace on_device {
#include "../../examples/on_device.cu"
}

namespace pouflow::testing::mock {

template <std::invocable Work>
bool fails_with(std::string_view name, const Work& work) {
  try {
    work();
  } catch (const std::exception& error) {
    return std::string_view(error.what()).find(name) != std::string::npos;
  }
  return false;
}

Vectors one_pair(const detail::Summation& backend) {
  const Vectors point = Vectors::Ones(1, 3);
  return backend({{point, point}, point});
}

bool the_sums_agree_with_the_scalar_sum() { return worst_error_over_bound(Cuda{}) < 1; }

bool the_kernel_check_passes() {
  return report_kernels("Cuda", detail::cuda_summation(), small_sums(), {9, 9}) &&
         report_large_sums(detail::cuda_summation(), {4});
}

bool the_kernel_check_launches_every_kernel() {
  stand_in::launched.clear();
  kernel_errors(detail::cuda_summation(), small_sums());
  for (const EwaldCase& c : ewald_cases) ewald_error(detail::cuda_summation(), c, 30);
  for (const FmmCase& c : fmm_cases) fmm_error(detail::cuda_summation(), c, 3000);
  return !stand_in::launched.empty() && stand_in::launched == stand_in::compiled();
}

bool the_kernel_check_blames_only_the_wrong_kernel() {
  using Wrong = detail::SumTiles<detail::StressletImage<detail::OneLane<double>>>;
  stand_in::is_wrong_kernel = [](std::type_index kernel) {
    return kernel == typeid(void (*)(long, Wrong));
  };
  stand_in::wrong_factor = 1 + 2e-12;
  const std::vector<KernelErrors> errors = kernel_errors(detail::cuda_summation(), {{3, 1}});
  bool right = !report_kernels("Wrong on purpose", detail::cuda_summation(), {{3, 1}}, {9, 9});
  for (std::size_t k = 0; k < errors.size(); ++k) {
    const KernelCase& c = kernel_cases[k];
    right = right && (errors[k].alone < c.bound) != (c.choice.images && c.choice.stresslets);
  }
  return right;
}

bool the_kernel_check_sees_errors_and_nan_in_every_kernel() {
  stand_in::is_wrong_kernel = [](std::type_index /*kernel*/) { return true; };
  bool right = true;
  for (const double factor : {1 + 1e-4, double{NAN}}) {
    stand_in::wrong_factor = factor;
    for (const KernelErrors& errors : kernel_errors(detail::cuda_summation(), {{3, 1}}))
      right = right && errors.alone > 5e-5 && errors.in_batch > 5e-5;
  }
  stand_in::wrong_factor = 1 + 1e-6;
  right =
      right && ewald_error(detail::cuda_summation(), ewald_cases[0], 30) > ewald_cases[0].bound();
  return right && flow_error(detail::cuda_summation(), flow_cases[0]) > flow_cases[0].bound();
}

bool the_fmm_check_sees_a_wrong_sum() {
  stand_in::is_wrong_kernel = [](std::type_index /*kernel*/) { return true; };
  stand_in::wrong_factor = 1 + 2e-4;
  return fmm_error(detail::cuda_summation(), fmm_cases[0], 400) > fmm_cases[0].tolerance &&
         !report_large_sums(detail::cuda_summation(), {2});
}

bool the_run_check_passes_and_sees_a_wrong_sum() {
  const RunCase run{.name = "small",
                    .capsules = [] { return suspension(2, 0.05); },
                    .fluid = {.flow = Shear{1}},
                    .numerics = {.resolution = 8, .tolerance = 1e-6, .estimate_error = false},
                    .end_time = 0.6,
                    .start_time = 0.1};
  const bool passes = report_runs(detail::cuda_summation(), {run});
  stand_in::is_wrong_kernel = [](std::type_index /*kernel*/) { return true; };
  stand_in::wrong_factor = 1 + 1e-3;
  return passes && !report_runs(detail::cuda_summation(), {run});
}

int status_of_the_examples() {
  char name[] = "on_device";
  char resolution[] = "8";
  char* arguments[] = {name, resolution};
  return on_device::main(2, arguments);
}

bool the_examples_pass() { return status_of_the_examples() == 0; }

bool the_examples_see_a_wrong_sum() {
  stand_in::is_wrong_kernel = [](std::type_index /*kernel*/) { return true; };
  stand_in::wrong_factor = 1 + 1e-3;
  return status_of_the_examples() == 1;
}

bool sums_without_targets_launch_no_empty_grid() {
  const std::vector<KernelErrors> errors = kernel_errors(detail::cuda_summation(), {{3, 0}});
  return errors.front().within(1e-12) &&
         Cuda{}.sum_batch(SumBatch(std::span<const detail::LayerSum>())).empty();
}

bool ranks_take_devices_in_turn() {
  bool right = true;
  for (const int rank : {0, 1, 2, 3}) {
    const detail::Summation sum = detail::cuda_summation(rank);
    std::thread([&] { one_pair(sum); }).join();
    right = right && stand_in::device_of_last_launch == rank % 2;
  }
  one_pair(Cuda(0).for_rank(1));
  return right && stand_in::device_of_last_launch == 0;
}

bool the_current_device_is_taken_and_restored() {
  cudaSetDevice(1);
  one_pair(Cuda{});
  const bool taken = stand_in::device_of_last_launch == 1;
  one_pair(Cuda(0));
  const bool restored = stand_in::device_of_last_launch == 0 && stand_in::current_device == 1;
  stand_in::is_full = true;
  return taken && restored && fails_with("cudaErrorMemoryAllocation", [] { one_pair(Cuda(0)); }) &&
         stand_in::current_device == 1;
}

bool a_missing_device_is_explained() {
  const bool third = fails_with("number of the CUDA device", [] { Cuda(2).validate(); });
  stand_in::device_count = 0;
  return third && fails_with("cudaErrorNoDevice", [] { detail::cuda_summation(); }) &&
         status_of_the_examples() == 77;
}

}  // namespace pouflow::testing::mock

int main() try {
  using namespace pouflow::testing::mock;
  int failures = 0;
  const auto run = [&](const char* name, bool (*test)()) {
    stand_in::device_count = 2;
    stand_in::current_device = 0;
    stand_in::is_full = false;
    stand_in::is_wrong_kernel = nullptr;
    const bool passed = test();
    std::cout << (passed ? "ok: " : "NOT OK: ") << name << '\n';
    failures += passed ? 0 : 1;
  };
#define RUN(test) run(#test, test)
  RUN(the_sums_agree_with_the_scalar_sum);
  RUN(the_kernel_check_passes);
  RUN(the_kernel_check_launches_every_kernel);
  RUN(the_kernel_check_blames_only_the_wrong_kernel);
  RUN(the_kernel_check_sees_errors_and_nan_in_every_kernel);
  RUN(the_fmm_check_sees_a_wrong_sum);
  RUN(the_run_check_passes_and_sees_a_wrong_sum);
  RUN(the_examples_pass);
  RUN(the_examples_see_a_wrong_sum);
  RUN(sums_without_targets_launch_no_empty_grid);
  RUN(ranks_take_devices_in_turn);
  RUN(the_current_device_is_taken_and_restored);
  RUN(a_missing_device_is_explained);
#undef RUN
  return failures == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cout << error.what() << '\n';
  return 1;
}
