// A capsule becomes a parachute, in a simulation that is put together from the four templates.
// These parts are the default's. poiseuille.cpp runs it on the CPU, and on_device.cu on a GPU.
#pragma once

#include <pouflow/simulation/simulation.hpp>

struct PoiseuilleExample {
  static constexpr double end_time = 8;
  pouflow::Poiseuille flow{.alpha = 1.5, .radius = 5};
  pouflow::Skalak law{.shear_modulus = 1, .c = 10};
  double bending_modulus = 0.05;

  pouflow::Capsule capsule() const {
    return {.shape = pouflow::Sphere{1}, .law = law, .bending_modulus = bending_modulus};
  }

  template <pouflow::SumBackend Backend>
  static auto method(int resolution, const Backend& backend) {
    using namespace pouflow;
    const Atlas<Hemispheres> atlas(resolution);

    // The bending force is a fourth derivative, so it wants a high order.
    const OversetFD<24> differences(atlas, Coupling::direct);

    // With `tuned` options, the accuracy chooses the upsampling and the width of the kernel.
    const RegularizedStokeslet<Backend> layers(atlas, LayerOptions::tuned(), backend);

    // Bending makes the motion stiff. `Switching` then turns to a stabilised method, where a
    // tableau such as `Fehlberg45` would take several times as long.
    return Method{atlas, differences, layers, Switching{}};
  }
};
