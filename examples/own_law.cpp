#include <cmath>

#include "options.hpp"

/// A neo-Hookean membrane that hardens exponentially, as soft tissue does.
struct Hardening {
  double shear_modulus = 1;
  double hardening = 0.2;

  pouflow::StrainEnergy operator()(double i1, double i2) const {
    const double strain = i1 - 1 + 1 / (i2 + 1);
    const double slope = shear_modulus / 2 * std::exp(hardening * strain);
    return {.value = (slope - shear_modulus / 2) / hardening,
            .by_i1 = slope,
            .by_i2 = -slope / ((i2 + 1) * (i2 + 1))};
  }
};

int main(int argc, char** argv) {
  using namespace pouflow;
  Example example("own_law", "A capsule in shear, with a membrane law of its own.", 5);
  Hardening law;
  example.add("--shear-modulus", law.shear_modulus, "Gs");
  example.add("--hardening", law.hardening, "How fast the membrane hardens");
  return example.run(
      argc, argv, [&] { return Simulation({.law = law}, {.flow = Shear{0.5}}, example.numerics); });
}
