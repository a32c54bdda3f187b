#include "options.hpp"

int main(int argc, char** argv) {
  using namespace pouflow;
  Example example("poiseuille", "A capsule becomes a parachute in Poiseuille flow.", 8);
  Poiseuille flow{.alpha = 1.5, .radius = 5};
  double c = 10;
  double bending = 0.05;
  example.add("--alpha", flow.alpha, "The flow is alpha (25 - y^2 - z^2)");
  example.add("--skalak-c", c, "C, the resistance to a change of area");
  example.add("--bending-modulus", bending, "Without it the rear wrinkles");
  return example.run(argc, argv, [&] {
    return Simulation({.law = Skalak{1, c}, .bending_modulus = bending}, {.flow = flow},
                      example.numerics);
  });
}
