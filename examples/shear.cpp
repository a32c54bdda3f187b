#include "options.hpp"

int main(int argc, char** argv) {
  using namespace pouflow;
  Example example("shear", "A spherical capsule in shear flow.", 10);
  Shear flow{.rate = 1};
  Skalak law{.shear_modulus = 1, .c = 1};
  Capsule capsule;
  example.add("--rate", flow.rate, "The shear rate");
  example.add("--shear-modulus", law.shear_modulus, "Gs");
  example.add("--skalak-c", law.c, "C, the resistance to a change of area");
  example.add("--viscosity-ratio", capsule.viscosity_ratio, "Inside over outside");
  return example.run(argc, argv, [&] {
    capsule.law = law;
    return Simulation(capsule, {.flow = flow}, example.numerics);
  });
}
