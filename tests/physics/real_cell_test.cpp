#include "pouflow/setup/cells.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"

// Area constraints, membrane viscosity and vesicles.
namespace pouflow::testing {
namespace {

/// The viscosity ratio, and the Boussinesq numbers for shear and dilatation.
struct Viscosities {
  double ratio, s, d;

  double n() const { return 19 * ratio + 16 + 24 * d + 8 * s; }
  Capsule given_to(Capsule capsule) const {
    capsule.viscosity_ratio = ratio;
    capsule.membrane_shear_viscosity = s;
    capsule.membrane_dilatational_viscosity = d;
    return capsule;
  }
};

Numerics alone(int m, double tolerance = 1e-6) {
  return {.resolution = m, .tolerance = tolerance, .estimate_error = false};
}

Capsule prolate(const Law& law) {
  return {.shape = Ellipsoid{1.2, 0.9, 0.9}, .law = law, .bending_modulus = 0.02};
}

}  // namespace

TEST_CASE("a sphere with a viscous membrane starts to deform at the exact rate") {
  for (const Viscosities v : {Viscosities{1, 2, 0}, {1, 0, 3}, {0, 0.5, 1}, {5, 100, 10}}) {
    const double q = (2 * v.ratio + 3) * (19 * v.ratio + 16) + v.d * (46 * v.ratio + 64) +
                     v.s * (52 * v.ratio + 48) + 32 * v.s * v.d;
    Simulation simulation(v.given_to({}), {Shear{1}}, alone(16, 1e-8));
    simulation.advance_to(1e-5);
    CAPTURE(v.ratio, v.s, v.d);
    CHECK_THAT(simulation.measures().taylor_deformation / 1e-5, WithinRel(2.5 * v.n() / q, 1e-3));
  }
}

TEST_CASE("a drop with a viscous surface has the exact deformation") {
  constexpr double ca = 1e-3;
  for (const Viscosities v : {Viscosities{1, 2, 0}, {0.3, 0.5, 2}}) {
    Simulation simulation(v.given_to({.law = NoElasticity{}, .surface_tension = 1}), {Shear{ca}},
                          alone(10, 1e-7));
    simulation.advance_to(50);
    CHECK_THAT(simulation.measures().taylor_deformation,
               WithinRel(5 * ca * v.n() / (16 * (5 * v.ratio + 5 + 6 * v.d + 4 * v.s)), 1e-3));
  }
}

TEST_CASE("a nearly spherical vesicle tends to the exact inclination") {
  for (const Viscosities v : {Viscosities{1, 0, 0}, {3, 2, 0}}) {
    // The theory is of first order in the root of the excess area.
    const auto error = [&](double stretch) {
      Simulation simulation(v.given_to({.shape = Spheroid{1, 1 + stretch, {1, 1, 0}},
                                        .law = Vesicle{},
                                        .bending_modulus = 0.02}),
                            {Shear{1}}, alone(10));
      simulation.advance_to(60 * stretch * (1 + v.s));
      const Measures m = simulation.measures();
      const double excess = 4 * detail::pi * (std::pow(m.reduced_volume, -2.0 / 3) - 1);
      const double exact =
          (23 * v.ratio + 32 + 16 * v.s) * std::sqrt(7.5 * excess / detail::pi) / 120;
      return std::abs(std::cos(2 * m.inclination) / exact - 1);
    };
    const double large = error(0.1);
    const double small = error(0.05);
    CAPTURE(v.ratio, large, small);
    CHECK(small < 0.02);
    CHECK(small < 0.6 * large);
  }
}

TEST_CASE("a stiff area gives the exact deformation at small Ca") {
  constexpr double ca = 1e-3;
  constexpr double poisson = 30.0 / 31;
  Simulation simulation({.law = Skalak{1, 30}}, {Shear{ca}}, alone(10, 1e-7));
  simulation.advance_to(40);
  CHECK_THAT(simulation.measures().taylor_deformation,
             WithinRel(1.25 * ca * (2 + poisson) / (1 + poisson), 1e-3));
}

TEST_CASE("an inflated sphere with a stiff area has the exact tension") {
  constexpr double c = 1000;
  constexpr double stretch = 1.002;
  Simulation simulation({.law = Skalak{1, c}, .inflation = stretch - 1}, {}, alone(12));
  simulation.advance_to(0.1);
  const double j = stretch * stretch;
  CHECK(worst(simulation.snapshot().tensions.array() / (j - 1 + c * j * (j * j - 1)) - 1) < 1e-3);
}

TEST_CASE("the constraint agrees with the explicit force of the same law") {
  const auto explicit_law = [](double i1, double i2) { return Skalak{1, 40}(i1, i2); };
  Simulation constrained(prolate(Skalak{1, 40}), {Shear{1}}, alone(16));
  Simulation plain(prolate(explicit_law), {Shear{1}}, alone(16));
  for (auto* simulation : {&constrained, &plain}) simulation->advance_to(0.5);
  REQUIRE(constrained.statistics().iterations > 0);
  REQUIRE(plain.statistics().iterations == 0);
  CHECK(row_error(constrained.measures(), as_row(0, plain.measures())) < 1e-4);
  const Diagnostics ours = constrained.diagnostics().front();
  const Diagnostics expected = plain.diagnostics().front();
  CHECK_THAT(ours.max_tension, WithinRel(expected.max_tension, 0.01));
  CHECK_THAT(ours.elastic_energy, WithinRel(expected.elastic_energy, 0.01));
  CHECK_THAT(ours.stresslet(0, 1), WithinRel(expected.stresslet(0, 1), 0.01));
}

TEST_CASE("results tend to the inextensible one like 1/C, at no more cost") {
  const auto at = [](double c) {
    Simulation simulation(
        {.shape = Ellipsoid{1.4, 0.8, 0.8}, .law = Skalak{1, c}, .bending_modulus = 0.02},
        {Shear{0.5}}, alone(12));
    simulation.advance_to(1);
    return std::pair(simulation.measures().area, simulation.statistics().evaluations);
  };
  const double limit = at(INFINITY).first;
  const auto [soft, soft_cost] = at(300);
  CHECK_THAT((soft - limit) / (at(3000).first - limit), WithinRel(10, 0.05));
  const auto [stiff, stiff_cost] = at(1e9);
  CHECK_THAT(stiff, WithinRel(limit, 1e-6));
  CHECK(stiff_cost < 2 * soft_cost);
}

TEST_CASE("no false mode moves a stiff red cell on a coarse grid") {
  Capsule cell = reference_case("red_cell_shear").capsules.front();
  cell.law = Skalak{1, 100};
  Simulation simulation(cell, {Shear{0.5}}, alone(14));
  simulation.advance_to(3);
  CHECK(simulation.measures().centroid.norm() < 1e-5);
}

TEST_CASE("a vesicle keeps its area, its grid and its step") {
  Simulation simulation(
      {.shape = Ellipsoid{1.5, 0.8, 0.8}, .law = Vesicle{}, .bending_modulus = 0.1}, {Shear{1}},
      alone(12, 1e-5));
  const Measures start = simulation.measures();
  const auto over_ten = [&] {
    const auto before = simulation.statistics().evaluations;
    simulation.advance_to(simulation.time() + 10);
    return std::pair(simulation.statistics().evaluations - before,
                     simulation.diagnostics().front().largest_gradient);
  };
  const auto [early_cost, early_stretch] = over_ten();
  const auto [late_cost, late_stretch] = over_ten();
  CHECK(late_cost <= early_cost);
  CHECK(late_stretch < 1.05 * early_stretch);
  CHECK_THAT(simulation.measures().area, WithinRel(start.area, 1e-4));
  CHECK_THAT(simulation.measures().volume, WithinRel(start.volume, 1e-4));
}

TEST_CASE("the healthy cell's high viscosity takes few iterations") {
  Simulation simulation(healthy_red_cell(1.2e-3, Vector3::UnitY()), {Shear{500}, 1.2e-3},
                        alone(16));
  const Measures start = simulation.measures();
  simulation.advance_to(2e-3);
  CHECK(simulation.statistics().iterations < 10 * simulation.statistics().evaluations);
  CHECK_THAT(simulation.measures().area, WithinRel(start.area, 1e-4));
  CHECK(simulation.measures().inclination < -0.05);
}

TEST_CASE("a grid that cannot hold the local area says so") {
  const auto warnings = [](double rate) {
    Simulation simulation(healthy_red_cell(0.024, Vector3::UnitY()), {Shear{rate}, 0.024},
                          alone(12, 1e-4));
    simulation.advance_to(0.02);
    return count_warnings(simulation, "locally off");
  };
  CHECK(warnings(1) == 0);
  CHECK(warnings(500) == 1);
}

TEST_CASE("the flow of implicit stresses meets the membranes, and vanishes on a wall") {
  Capsule cell = Viscosities{3, 1, 0}.given_to(prolate(Skalak{1, INFINITY}));
  cell.center = {0, 1.5, 0};
  const Capsule vesicle{.shape = Ellipsoid{0.8, 1.1, 0.8},
                        .center = {2.6, 1.8, 0},
                        .law = Vesicle{},
                        .bending_modulus = 0.1};
  Simulation simulation(std::vector{cell, vesicle}, {.flow = Shear{1}, .wall = 0}, alone(16));
  simulation.advance_to(0.02);
  for (const Index i : {0, 1}) {
    const Snapshot s = simulation.snapshot(i);
    const Vectors points = s.positions.topRows(40) + 1e-5 * s.normals.topRows(40);
    CHECK(worst((simulation.velocity_at(points) - s.velocity.topRows(40)).array()) < 2e-3);
  }
  Vectors on_wall(2, 3);
  on_wall << 0, 0, 0, 2, 0, 0.5;
  CHECK(worst(simulation.velocity_at(on_wall).array()) < 1e-6);
}

TEST_CASE("what an implicit membrane cannot do is refused by name") {
  const Numerics paper{.resolution = 8, .scheme = Scheme::paper};
  CHECK_THROWS_WITH(Simulation(prolate(Skalak{1, INFINITY}), {}, paper),
                    ContainsSubstring("paper's scheme"));
  CHECK_THROWS_WITH(Simulation({.membrane_shear_viscosity = 1}, {}, paper),
                    ContainsSubstring("membrane viscosity"));
  CHECK_THROWS_WITH(Simulation({.law = Skalak{1, INFINITY}}, {}, alone(8)),
                    ContainsSubstring("more area than a sphere"));
  CHECK_THROWS_WITH(Simulation({.shape = RedCell{}, .law = Vesicle{}}, {}, alone(8)),
                    ContainsSubstring("bending_modulus"));
  CHECK_THROWS_WITH(Simulation({.membrane_dilatational_viscosity = -1}, {}, alone(8)),
                    ContainsSubstring("membrane_dilatational_viscosity"));
}

TEST_CASE("the cases with implicit stresses agree with the independent solver", "[reference]") {
  for (const auto& [name, m] : {std::pair{"inextensible_red_cell", 20},
                                {"vesicle_shear", 16},
                                {"viscous_membrane", 18},
                                {"viscous_red_cell", 24}}) {
    auto simulation = simulation_of(name, alone(m));
    for (const std::vector<double>& row : reference(name)) {
      simulation.advance_to(row[0]);
      CAPTURE(name, row[0]);
      CHECK(row_error(simulation.measures(), row) < std::max(2e-4, row.back()));
    }
  }
}

}  // namespace pouflow::testing
