// A capsule in shear, in a simulation that is put together from the four templates.
// These parts are the default's. shear.cpp runs them on the CPU, and on_device.cu on a GPU.
#pragma once

#include <pouflow/simulation/simulation.hpp>

struct ShearExample {
  static constexpr double end_time = 10;
  pouflow::Shear flow{.rate = 1};
  pouflow::Skalak law{.shear_modulus = 1, .c = 1};
  double viscosity_ratio = 1;

  pouflow::Capsule capsule() const {
    return {.shape = pouflow::Sphere{1}, .law = law, .viscosity_ratio = viscosity_ratio};
  }

  template <pouflow::SumBackend Backend>
  static auto method(int resolution, const Backend& backend) {
    using namespace pouflow;

    // Six overlapping grids cover the unit sphere, and the capsule is a map from that sphere.
    const Atlas<Hemispheres> atlas(resolution);

    // Their derivatives give the membrane's strain and force. A spectral state is the same in all
    // charts, so the charts need no blending, and a high order costs next to nothing.
    const OversetFD<24> differences(atlas, Coupling::direct);

    // The force gives the velocity. The backend sums the Stokeslets.
    const RegularizedStokeslet<Backend> layers(atlas, LayerOptions::tuned(), backend);

    // The velocity moves the surface. `Switching` takes the cheapest stepper for the problem.
    return Method{atlas, differences, layers, Switching{}, Representation::spectral};
  }
};
