#include "pouflow/simulation/simulation.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"
#include "support/exact_flows.hpp"
#include "support/exact_surface.hpp"

namespace pouflow::testing {
namespace {

Diagnostics settled(double time, const Capsule& capsule, const Fluid& fluid, int m = 12) {
  Simulation simulation(capsule, fluid,
                        {.resolution = m, .tolerance = 1e-8, .estimate_error = false});
  simulation.advance_to(time);
  return simulation.diagnostics().front();
}

}  // namespace

TEST_CASE("a sphere starts to deform at the exact rate") {
  for (const double ratio : {0.0, 0.2, 1.0, 5.0, 100.0}) {
    const double rate =
        settled(1e-5, {.viscosity_ratio = ratio}, {Shear{1}}, 24).taylor_deformation / 1e-5;
    CHECK_THAT(rate, WithinRel(2.5 / (2 * ratio + 3), 1e-4));
  }
}

TEST_CASE("a capsule at small Ca has the exact deformation") {
  constexpr double ca = 1e-3;
  for (const auto& [law, poisson] :
       {std::pair<Law, double>{Skalak{1, 3}, 0.75}, {NeoHookean{}, 0.5}, {Hooke{1, 0.2}, 0.2}}) {
    CHECK_THAT(settled(50, {.law = law}, {Shear{ca}}).taylor_deformation,
               WithinRel(1.25 * ca * (2 + poisson) / (1 + poisson), 1e-3));
  }
}

TEST_CASE("a drop has Taylor's deformation") {
  constexpr double ca = 1e-3;
  for (const double ratio : {0.0, 1.0, 5.0}) {
    const Diagnostics d = settled(
        15 * (1 + ratio), {.law = NoElasticity{}, .surface_tension = 1, .viscosity_ratio = ratio},
        {Shear{ca}});
    CHECK_THAT(d.taylor_deformation, WithinRel(ca * (19 * ratio + 16) / (16 * ratio + 16), 1e-3));
  }
}

TEST_CASE("a stiff capsule behaves as a rigid sphere") {
  for (const double ratio : {1.0, 3.0}) {
    const Capsule stiff{.law = Skalak{1e4, 1}, .viscosity_ratio = ratio, .density_difference = 1};
    CHECK_THAT(settled(0.01, stiff, {.viscosity = 2, .gravity = {0, 0, -9}}, 16).velocity.z(),
               WithinRel(-1.0, 1e-4));
    const Diagnostics d = settled(0.02, stiff, {Shear{1}, 2}, 16);
    CHECK_THAT(d.stresslet(0, 1) / (2 * d.volume), WithinRel(2.5, 1e-3));
    CHECK_THAT(d.tank_treading_frequency, WithinRel(0.5 / (2 * detail::pi), 1e-3));
  }
}

TEST_CASE("a cell that tumbles does not tank-tread") {
  const Diagnostics d =
      settled(0.3, {.shape = Ellipsoid{1, 0.6, 0.8}, .law = Skalak{300, 1}, .bending_modulus = 10},
              {Shear{1}});
  CHECK(d.inclination < -0.05);
  CHECK(d.tank_treading_frequency < 0.02 * 0.5 / (2 * detail::pi));
}

TEST_CASE("in relaxation the energy only falls") {
  Simulation simulation({.shape = Ellipsoid{1.4, 0.9, 0.8},
                         .stress_free_shape = Sphere{},
                         .bending_modulus = 0.05,
                         .spontaneous_curvature = 0.5,
                         .viscosity_ratio = 2},
                        {}, {.resolution = 16, .estimate_error = false});
  double before = INFINITY;
  for (int k = 0; k < 20; ++k) {
    simulation.advance_to(0.4 * k);
    const Diagnostics d = simulation.diagnostics().front();
    CHECK(d.elastic_energy + d.bending_energy < before);
    before = d.elastic_energy + d.bending_energy;
  }
}

TEST_CASE("an inflated sphere has the exact tension, force and energy") {
  constexpr double radius = 2;
  constexpr double stretch = 1.1;
  Simulation simulation({.shape = Sphere{radius},
                         .law = NeoHookean{3},
                         .inflation = stretch - 1,
                         .bending_modulus = 0.5,
                         .spontaneous_curvature = 0.4},
                        {}, {.resolution = 24});
  const Snapshot s = simulation.snapshot();
  const double tension = 3 * (1 - std::pow(stretch, -6));
  const double excess = 2 / radius - 0.4;
  const double pressure = 2 / radius * (tension + 0.5 * (excess * excess / 2 - excess / radius));
  CHECK(worst(s.tensions.array() - tension) < 1e-6);
  CHECK(worst(s.area_strain.array() - 0.21) < 1e-9);
  CHECK(relative_error<3>(s.force, -pressure * s.normals) < 1e-6);
  const Diagnostics d = simulation.diagnostics().front();
  CHECK_THAT(d.bending_energy, WithinRel(0.25 * excess * excess * d.area, 1e-5));
  CHECK(worst(d.extent.array() - 2 * radius) < 1e-5);
}

TEST_CASE("the red cell's curvature and bending force converge to the exact ones") {
  const ExactSurface exact(RedCell{});
  const auto mean_slope = [&](const Vector3& p) -> Vector3 {
    return exact.gradient([&](const Vector3& q) { return exact.curvatures(q); }, p).row(0);
  };
  const auto errors = [&](int m) {
    const Snapshot s =
        Simulation({.shape = RedCell{}, .bending_modulus = 1}, {}, {.resolution = m}).snapshot();
    const Vectors nodes = Atlas(m).nodes();
    Eigen::Array2d error(0, 0);
    // Along the middle of a chart, from the dimple to the rim.
    for (int i = m / 8 - 1; i < m / 2; i += m / 8) {
      const Index node = Index{m - 1} * (m - 1) * 4 + Index{m / 2 - 1} * (m - 1) + i + m / 4;
      const Vector3 p = detail::at(nodes, node);
      const Vector3 c = exact.curvatures(p);
      const double force =
          2 * (exact.gradient(mean_slope, p).trace() + 2 * c[0] * (c[0] * c[0] - c[1]));
      error = {worse(error[0], std::abs(s.mean_curvature[node] - c[0])),
               worse(error[1], std::abs(s.force.row(node).dot(s.normals.row(node)) - force))};
    }
    return error;
  };
  const Eigen::Array2d coarse = errors(32);
  const Eigen::Array2d fine = errors(64);
  CAPTURE(coarse, fine);
  // The shape is a polynomial, so its curvature is at the level of rounding on both grids.
  CHECK(worse(coarse[0], fine[0]) < 1e-9);
  CHECK(fine[1] < coarse[1] / 64);
  CHECK(fine[1] < 0.05);
}

TEST_CASE("patches carry exactly their force") {
  const Capsule capsule{
      .patches = {{{1, 0, 0}, {0.3, 0, 0}, 0.4}, {{-1, 0, 0}, {-0.3, 0.1, 0}, 0.5}}};
  Simulation simulation(capsule, {}, {.resolution = 16});
  // From so far away the flow is that of a point force, here at right angles to it.
  const Vectors far = simulation.velocity_at(detail::one_row({0, 0, 1e10}));
  CHECK((8 * detail::pi * 1e10 * detail::at(far, 0) - Vector3(0, 0.1, 0)).norm() < 1e-9);
  simulation.advance_to(1);
  CHECK(simulation.measures().moments(0, 0) > simulation.measures().moments(2, 2) * 1.01);
}

TEST_CASE("the fluid's velocity is right on both sides, however close") {
  const Vector3 weight(0.6, -2, 1.2);
  for (const double ratio : {1.0, 0.0, 5.0}) {
    Simulation simulation(
        {.law = NoElasticity{}, .viscosity_ratio = ratio, .density_difference = 1},
        {.gravity = weight}, {.resolution = 32});
    std::vector<Vectors> shells{simulation.snapshot().positions.topRows(5)};
    for (const double distance : {1e-6, 1e-4, 3e-3, 0.02, 0.05, 0.08, 0.15, 0.3, 0.6, 1.0}) {
      for (const double side : {-1, 1}) shells.emplace_back((1 + side * distance) * directions(60));
    }
    const Vectors points = detail::stacked(shells, std::identity{});
    const Vectors exact = detail::sample(
        [&](const Vector3& x) { return settling_drop_flow(x, weight, ratio); }, points);
    CAPTURE(ratio);
    CHECK(relative_error(simulation.velocity_at(points), exact) < 1e-5);
  }
}

}  // namespace pouflow::testing
