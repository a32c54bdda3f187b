// The shear and Poiseuille examples with RegularizedStokeslet<Cuda>, beside the same on the CPU.
// Only the backend differs.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <pouflow/stokes/backends/cuda.cuh>

#include "poiseuille.hpp"
#include "shear.hpp"

constexpr double step_tolerance = 1e-6;

struct Outcome {
  pouflow::Measures measures;
  double seconds;
};

template <std::default_initializable Example, pouflow::SumBackend Backend>
Outcome timed_run(int resolution) {
  const Example example;
  const auto method = Example::method(resolution, Backend{});
  const auto run_to = [&](double end) {
    pouflow::Simulation simulation(example.capsule(), {.flow = example.flow}, method,
                                   {.tolerance = step_tolerance});
    simulation.advance_to(end);
    return simulation.measures();
  };
  run_to(0.05);  // the warm-up: a first call starts CUDA, loads the kernels and allocates
  const auto start = std::chrono::steady_clock::now();
  const pouflow::Measures measures = run_to(Example::end_time);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  return {measures, took.count()};
}

template <std::default_initializable Example>
bool agrees_with_cpu(const char* name, int resolution) {
  const auto [cpu, cpu_seconds] = timed_run<Example, pouflow::Cpu>(resolution);
  const auto [gpu, gpu_seconds] = timed_run<Example, pouflow::Cuda>(resolution);
  const double difference =
      std::abs(gpu.taylor_deformation - cpu.taylor_deformation) + std::abs(gpu.area / cpu.area - 1);
  // Rounding in single precision may make the two runs take different time steps.
  const double bound = 20 * step_tolerance;
  const bool agrees = difference < bound;
  std::printf("%-12s%12.6f%12.1e%8.0e%9.2f%9.2f%s\n", name, gpu.taylor_deformation, difference,
              bound, cpu_seconds, gpu_seconds, agrees ? "" : "  FAILED");
  std::fflush(stdout);
  return agrees;
}

int main(int argc, char** argv) try {
  const int resolution = argc > 1 ? std::atoi(argv[1]) : 24;
  if (resolution == 0) {
    std::puts("Runs two examples on the GPU and on the CPU.\nUsage: on_device [RESOLUTION]");
    return 2;
  }
  if (!pouflow::Cuda::is_available()) {
    std::puts("skipped: no CUDA device was found");
    return 77;
  }
  std::printf("At m = %-5d%12s%12s%8s%9s%9s\n", resolution, "deformation", "difference", "bound",
              "Cpu (s)", "Cuda (s)");
  const bool shear = agrees_with_cpu<ShearExample>("shear", resolution);
  const bool poiseuille = agrees_with_cpu<PoiseuilleExample>("poiseuille", resolution);
  return shear && poiseuille ? 0 : 1;
} catch (const std::exception& error) {
  std::printf("FAILED: %s\n", error.what());
  return 1;
}
