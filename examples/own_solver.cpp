// A capsule in shear without `Simulation`: a whole solver from the public parts.
#include <iostream>
#include <pouflow/capsule.hpp>

int main() try {
  using namespace pouflow;
  const Atlas<Hemispheres> atlas(24);
  const OversetFD<8> differences(atlas);
  const RegularizedStokeslet<Cpu> layers(atlas);

  const Vectors rest = atlas.sample(Ellipsoid{0.9, 1, 1});
  const Membrane membrane(Skalak{.shear_modulus = 1, .c = 10}, Surface(differences, rest));
  const Flow flow = Shear{1};

  // The membrane moves with the fluid: the ambient flow, and the single layer of its own force.
  const auto velocity = [&](double t, const Vectors& x) -> Vectors {
    const Surface surface(differences, x);
    return flow(x, t) + layers.single_layer(surface, membrane.force(surface));
  };
  Integrator<Fehlberg45> integrator(velocity, rest);

  const Vectors above{{0, 1.5, 0}};
  std::cout << "time,taylor_deformation,energy,speed_above\n";
  for (const double t : {0.1, 0.25, 0.5}) {
    integrator.advance_to(t);
    const Surface surface(differences, integrator.points());
    const Vectors u =
        flow(above, t) + layers.single_layer_at(above, surface, membrane.force(surface));
    std::cout << t << ',' << surface.measures().taylor_deformation << ','
              << membrane.energy(surface) << ',' << u.norm() << '\n';
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
