// The CUDA backend and the GPU check, on the stand-in for CUDA's runtime in gpu/stand_in.
#include <sys/wait.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <thread>

#include "../../apps/devices/cuda_stages.cu"
#include "../../apps/devices/cuda_sum.cu"
#include "../../examples/poiseuille.hpp"
#include "../../examples/shear.hpp"
#include "gpu/kernel_report.hpp"
#include "gpu/reference_runs.hpp"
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

/// A run copies none of its sums, so they must be spoilt on the device.
void spoil_direct_sums(double factor) {
  stand_in::before_launch = [factor](std::type_index kernel, const void* work) {
    if (kernel != typeid(void (*)(long, detail::AddSlices))) return;
    const auto [jobs, count] = static_cast<const detail::AddSlices*>(work)->jobs;
    for (long k = 0; k < count; ++k)
      const_cast<detail::PairJob*>(jobs)[k].weight = std::copysign(factor, jobs[k].weight);
  };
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
  for (const FlowCase& c : flow_cases) flow_error(detail::cuda_summation(), c);
  for (const std::type_index& kernel : stand_in::compiled()) {
    if (!stand_in::launched.contains(kernel))
      std::cout << "not launched: " << kernel.name() << '\n';
  }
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
  spoil_direct_sums(1 + 1e-3);
  return passes && !report_runs(detail::cuda_summation(), {run});
}

bool the_host_cannot_touch_the_device_or_a_kernel_pass_its_end() {
  void* memory = nullptr;
  cudaMalloc(&memory, 32);
  const auto faults = [&](bool is_open, int place) {
    if (fork() == 0) {
      std::optional<stand_in::OnDevice> open;
      if (is_open) open.emplace();
      static_cast<volatile char*>(memory)[place] = 0;
      _exit(0);
    }
    int status = 0;
    wait(&status);
    return status != 0;
  };
  const bool right = faults(false, 0) && !faults(true, 31) && faults(true, 32);
  cudaFree(memory);
  return right;
}

bool every_reference_case_passes() {
  const std::vector<RunCase> runs = reference_runs(8, 0.25);
  std::set<std::string> missing;
  for (const auto& file :
       std::filesystem::directory_iterator(POUFLOW_TEST_DATA "/../../examples/cases/reference"))
    missing.insert(file.path().stem());
  for (const RunCase& run : runs) missing.erase(run.name);
  const bool passes = report_runs(detail::cuda_summation(), runs);
  spoil_direct_sums(1.01);
  return missing.empty() && passes && !report_runs(detail::cuda_summation(), {runs.front()});
}

bool a_full_device_leaves_the_last_good_step() {
  const auto simulation = [](const Cuda& backend) {
    Simulation result(suspension(2, 0.05, {.viscosity_ratio = 2}), {.flow = Shear{1}},
                      {.resolution = 8, .tolerance = 1e-4, .estimate_error = false}, backend);
    result.advance_to(0.1);
    return result;
  };
  const Cuda backend;
  auto whole = simulation({});
  auto starved = simulation(backend);
  stand_in::is_full = true;
  // This also makes the device give up its pool, so that the step must allocate.
  if (!fails_with("cudaErrorMemoryAllocation",
                  [&] { detail::Internals::of(backend).executor().array(1 << 24); }))
    return false;
  const bool is_explained =
      fails_with("could not allocate device memory", [&] { starved.step(0.2); });
  const bool is_kept = starved.time() == 0.1 &&
                       starved.measures().moments == whole.measures().moments &&
                       detail::pack(detail::Internals::of(starved)->save().capsules) ==
                           detail::pack(detail::Internals::of(whole)->save().capsules);
  stand_in::is_full = false;
  whole.advance_to(0.2);
  starved.advance_to(0.2);
  return is_explained && is_kept && starved.measures().moments == whole.measures().moments;
}

bool an_old_device_is_explained() {
  stand_in::major_version = 7;
  return fails_with(
      "Stand-in, is too old: it has the compute capability 7.0, but this program was built for 7.5",
      [] { Simulation(Capsule{}, {}, {}, Cuda{}); });
}

int status_of_the_examples() {
  char name[] = "on_device";
  char resolution[] = "8";
  char* arguments[] = {name, resolution};
  return on_device::main(2, arguments);
}

bool the_examples_pass() { return status_of_the_examples() == 0; }

bool the_examples_see_a_wrong_sum() {
  spoil_direct_sums(1 + 1e-3);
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
    stand_in::major_version = 9;
    stand_in::is_full = false;
    stand_in::is_wrong_kernel = nullptr;
    stand_in::before_launch = nullptr;
    const pouflow::detail::Stopwatch watch;
    const bool passed = test();
    std::cout << (passed ? "ok: " : "NOT OK: ") << name << ", in " << watch.seconds() << " s"
              << std::endl;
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
  RUN(the_host_cannot_touch_the_device_or_a_kernel_pass_its_end);
  RUN(every_reference_case_passes);
  RUN(a_full_device_leaves_the_last_good_step);
  RUN(an_old_device_is_explained);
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
