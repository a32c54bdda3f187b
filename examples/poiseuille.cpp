// Runs the capsule and the method of poiseuille.hpp, with flags.
#include "poiseuille.hpp"

#include "options.hpp"

int main(int argc, char** argv) {
  using namespace pouflow;
  Example example("poiseuille", "A capsule becomes a parachute in Poiseuille flow.",
                  PoiseuilleExample::end_time);
  PoiseuilleExample parachute;
  example.add("--alpha", parachute.flow.alpha, "The flow is alpha (25 - y^2 - z^2)");
  example.add("--skalak-c", parachute.law.c, "C, the resistance to a change of area");
  example.add("--bending-modulus", parachute.bending_modulus, "Without it the rear wrinkles");

  return example.run(argc, argv, [&] {
    const Fluid fluid{.flow = parachute.flow};
    if (example.wants_paper()) return Simulation<Cpu>(parachute.capsule(), fluid, example.numerics);
    // One capsule is too small for the FMM to pay, so the sums are direct.
    const auto method = PoiseuilleExample::method(example.resolution(), Cpu{});
    return Simulation(parachute.capsule(), fluid, method, example.numerics);
  });
}
