#include "options.hpp"

int main(int argc, char** argv) {
  using namespace pouflow;
  Example example("relaxation", "A sheared capsule returns to a sphere when the flow stops.", 17.5);
  Fluid fluid{.flow = Shear{1}, .flow_stop_time = 1};
  example.add("--stop-time", fluid.flow_stop_time, "When the shear stops");
  return example.run(argc, argv, [&] {
    return Simulation({.law = Skalak{1, 10}}, fluid, example.numerics);
  });
}
