// A whole simulation under nvcc, from the headers alone. Prints the volume after one step.
#include <iostream>
#include <pouflow/capsule.hpp>
#include <pouflow/stokes/backends/cuda.cuh>

template <pouflow::SumBackend Backend>
double volume() {
  using namespace pouflow;
  const Atlas<Hemispheres> atlas(10);
  const Method method{atlas, OversetFD<8>(atlas), RegularizedStokeslet<Backend>(atlas),
                      Fehlberg45{}};
  Simulation simulation(Capsule{}, Fluid{.flow = Shear{1}, .domain = Periodic{{6, 6, 6}}}, method);
  simulation.step(0.01);
  return simulation.measures().volume;
}

int main() {
  std::cout << (pouflow::Cuda::is_available() ? volume<pouflow::Cuda>() : volume<pouflow::Cpu>());
}
