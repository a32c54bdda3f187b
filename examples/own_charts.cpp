// A capsule in shear, on charts that the library does not have.
#include <cmath>
#include <numbers>

#include "options.hpp"

using namespace pouflow;

/// Six stereographic projections, centred on the faces of a cube. They keep angles, and have no
/// poles at which the nodes would crowd.
struct Stereographic {
  static int count() { return 6; }

  /// From (0, pi)^2 to the unit sphere.
  static Vector3 point(int chart, double u, double v) {
    const double x = scale * (u - middle);
    const double y = scale * (v - middle);
    const double squared = x * x + y * y;
    Vector3 p;
    p[chart / 2] = side(chart) * (1 - squared);
    p[(chart / 2 + 1) % 3] = 2 * x;
    p[(chart / 2 + 2) % 3] = 2 * y;
    return p / (1 + squared);
  }

  /// Its inverse.
  static Eigen::Vector2d coordinates(int chart, const Vector3& p) {
    const double unit = scale * (1 + side(chart) * p[chart / 2]);
    return {middle + p[(chart / 2 + 1) % 3] / unit, middle + p[(chart / 2 + 2) % 3] / unit};
  }

 private:
  static constexpr double middle = std::numbers::pi / 2;
  // A chart must hold its part of the partition of unity, which by default ends 75 degrees from
  // the centre. These end at 90.
  static constexpr double scale = 1 / middle;

  static double side(int chart) { return chart % 2 == 0 ? 1 : -1; }
};

int main(int argc, char** argv) {
  Example example("own_charts", "A capsule in shear, on stereographic charts.", 5);
  return example.run(argc, argv, [&] {
    const Atlas<Stereographic> atlas(example.resolution());
    const Method method{atlas, OversetFD<12>(atlas), RegularizedStokeslet<Cpu>(atlas),
                        DormandPrince54{}};
    return Simulation(Capsule{.bending_modulus = 0.01}, Fluid{.flow = Shear{1}}, method,
                      example.numerics);
  });
}
