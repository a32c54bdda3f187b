// Runs the capsule and the method of shear.hpp, with flags.
#include "shear.hpp"

#include "options.hpp"

int main(int argc, char** argv) {
  using namespace pouflow;
  Example example("shear", "A spherical capsule in shear flow.", ShearExample::end_time);
  ShearExample shear;
  example.add("--rate", shear.flow.rate, "The shear rate");
  example.add("--shear-modulus", shear.law.shear_modulus, "Gs");
  example.add("--skalak-c", shear.law.c, "C, the resistance to a change of area");
  example.add("--viscosity-ratio", shear.viscosity_ratio, "Inside over outside");

  return example.run(argc, argv, [&] {
    const Fluid fluid{.flow = shear.flow};
    if (example.wants_paper()) return Simulation(shear.capsule(), fluid, example.numerics);
    // `Automatic` sums directly, or by the FMM where that is faster.
    const auto method = ShearExample::method(example.resolution(), Automatic{});
    return Simulation(shear.capsule(), fluid, method, example.numerics);
  });
}
