// Only the template argument differs from a run on the CPU.
#include <iostream>
#include <pouflow/simulation/simulation.hpp>
#include <pouflow/stokes/backends/cuda.cuh>
#include <pouflow/stokes/backends/thrust.hpp>
#include <string>

template <pouflow::SumBackend Backend>
double deformation(int resolution) {
  pouflow::Simulation<Backend> simulation(pouflow::Capsule{}, {.flow = pouflow::Shear{1}},
                                          {.resolution = resolution});
  simulation.advance_to(1);
  return simulation.measures().taylor_deformation;
}

int main(int argc, char** argv) {
  const int resolution = argc > 1 ? std::atoi(argv[1]) : 24;
  if (resolution == 0) {
    std::cout << "Runs a capsule in shear on the GPU, and checks it against the CPU.\n"
                 "Usage: on_device [RESOLUTION]\n";
    return 0;
  }
  if (!pouflow::Cuda::is_available()) {
    std::cout << "skipped: no CUDA device was found\n";
    return 77;
  }
  try {
    const double cpu = deformation<pouflow::Cpu>(resolution);
    const double cuda = deformation<pouflow::Cuda>(resolution);
    const double thrust = deformation<pouflow::Thrust>(resolution);
    std::cout << "deformation at time 1: CPU " << cpu << ", CUDA " << cuda << ", Thrust " << thrust
              << '\n';
    return std::abs(cuda - cpu) + std::abs(thrust - cpu) < 1e-5 ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
