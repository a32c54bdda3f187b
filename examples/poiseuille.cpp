// A capsule becomes a parachute, in a simulation that is put together from parts chosen for it.
#include "options.hpp"

using namespace pouflow;

auto parachute_method(int resolution) {
  const Atlas<Hemispheres> atlas(resolution);

  // The bending force is a fourth derivative, so it wants a high order.
  const OversetFD<20> differences(atlas, Coupling::direct);

  // One capsule is too small for the FMM to pay, so the sums are direct. With `Cuda` in place of
  // `Cpu`, they would run on a GPU.
  const LayerOptions options{.upsampling = 2, .width = 1.5, .precision = Precision::single};
  const RegularizedStokeslet<Cpu> layers(atlas, options);

  // Bending makes the motion stiff. `Switching` then turns to a stabilised method, where a tableau
  // such as `Fehlberg45` would take several times as long.
  return Method{atlas, differences, layers, Switching{}};
}

int main(int argc, char** argv) {
  Example example("poiseuille", "A capsule becomes a parachute in Poiseuille flow.", 8);
  Poiseuille flow{.alpha = 1.5, .radius = 5};
  Skalak law{.shear_modulus = 1, .c = 10};
  double bending = 0.05;
  example.add("--alpha", flow.alpha, "The flow is alpha (25 - y^2 - z^2)");
  example.add("--skalak-c", law.c, "C, the resistance to a change of area");
  example.add("--bending-modulus", bending, "Without it the rear wrinkles");

  return example.run(argc, argv, [&] {
    const Capsule capsule{.shape = Sphere{1}, .law = law, .bending_modulus = bending};
    const Fluid fluid{.flow = flow};
    const Numerics& numerics = example.numerics;
    if (example.wants_paper()) return Simulation<Cpu>(capsule, fluid, numerics);
    return Simulation(capsule, fluid, parachute_method(numerics.resolution), numerics);
  });
}
