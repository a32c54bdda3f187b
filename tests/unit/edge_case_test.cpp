// Valid input at the edges, where a run could go wrong without a word.
#include "pouflow/capsule.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace pouflow::testing {

TEST_CASE("the error of a run keeps a NaN, in any column and row") {
  Simulation simulation(Capsule{}, {}, {.resolution = 6});
  const std::vector<double> right = as_row(0, simulation.measures());
  std::vector<double> spoiled = right;
  spoiled[2] = NAN;
  CHECK(run_error(simulation, {right}) == 0);
  CHECK(std::isnan(run_error(simulation, {right, spoiled, right})));
}

TEST_CASE("in the paper's scheme, nodes that charts share do not disturb a pair") {
  for (const double ratio : {1.0, 3.0}) {
    std::vector<Capsule> pair = reference_cases().at("pair_shear").capsules;
    for (Capsule& capsule : pair) capsule.viscosity_ratio = ratio;
    Simulation paper(pair, {Shear{1}}, {.resolution = 10, .scheme = Scheme::paper});
    for (int i = 0; i < 20; ++i) paper.step(0.2);
    REQUIRE(paper.time() == 0.2);
    Simulation standard(pair, {Shear{1}}, {.resolution = 16});
    standard.advance_to(0.2);
    // The neighbour moves the centroid by about 1e-3.
    CHECK((paper.measures().centroid - standard.measures().centroid).norm() < 2e-5);
  }
}

TEST_CASE("a run that cannot end says so, and one that only starts slowly goes on") {
  int calls = 0;
  const auto buzzing = [&](const Vector3&, double t) {
    if (++calls > 2'000'000) throw std::logic_error("it crawls on");
    return Vector3(1e8 * std::cos(1e8 * t), 0, 0);
  };
  Simulation crawling(Capsule{}, {buzzing}, {.resolution = 6});
  CHECK_THROWS_WITH(crawling.advance_to(10), ContainsSubstring("cannot end in any sane time"));
  Simulation relaxing({.law = Skalak{1e4, 1}, .stress_free_shape = Ellipsoid{0.9, 1, 1}}, {},
                      {.resolution = 6});
  CHECK_NOTHROW(relaxing.advance_to(5));
}

TEST_CASE("the loss of the error estimate has a warning of its own") {
  Capsule cell = reference_cases().at("red_cell_shear").capsules.front();
  // As a law of one's own, a stiff area is an explicit force, which a coarse grid cannot bear.
  cell.law = [](double i1, double i2) { return Skalak{1, 300}(i1, i2); };
  Simulation simulation(cell, {Shear{2}}, {.resolution = 10});
  double error = 0;
  while (error != 1) {
    REQUIRE(simulation.time() < 5);
    const auto warned = count_warnings(simulation, "Try resolution");
    simulation.advance_to(simulation.time() + 0.025);
    error = simulation.diagnostics()[0].spatial_error;
    CHECK(count_warnings(simulation, "coarser copy") == (error == 1 ? 1 : 0));
    if (error == 1) CHECK(warned == 1);
  }
}

TEST_CASE("a membrane follows the fluid whenever its energy depends on its material points") {
  const auto area_only = [](double, double i2) { return StrainEnergy{i2 * i2 / 4, 0, i2 / 2}; };
  const auto slack = [](double i1, double) {
    const double excess = std::max(0.0, i1 - 1);
    return StrainEnergy{excess * excess, 2 * excess, 0};
  };
  const auto tension = [](double, double i2) {
    return StrainEnergy{std::sqrt(i2 + 1), 0, 0.5 / std::sqrt(i2 + 1)};
  };
  Matrix3 spin = Matrix3::Zero();
  spin(1, 0) = 1;
  spin(0, 1) = -1;
  for (const auto& [law, angle] :
       {std::pair<Law, double>{area_only, 0.5}, {slack, 0.5}, {tension, 0}, {NoElasticity{}, 0}}) {
    Simulation simulation({.law = law}, {LinearFlow{spin}}, {.resolution = 10});
    const Vectors start = simulation.snapshot().positions;
    simulation.advance_to(0.5);
    const Matrix3 turn =
        Matrix3::Identity() + std::sin(angle) * spin + (1 - std::cos(angle)) * spin * spin;
    CHECK(worst(simulation.snapshot().positions - start * turn.transpose()) < 1e-3);
  }
  CHECK_NOTHROW(Simulation({.law = area_only, .patches = {{.radius = 1}}}, {}, {.resolution = 8}));
}

TEST_CASE("times that differ by rounding are one time") {
  const double late = 0.1 * 3;
  REQUIRE(late > 0.3);
  for (const auto& [stop, end] : {std::pair{0.3, late}, {late, 0.3}}) {
    Simulation simulation(Capsule{},
                          {.flow = LinearFlow{.velocity = {1, 0, 0}}, .flow_stop_time = stop},
                          {.resolution = 6});
    simulation.advance_to(end);
    CHECK(simulation.time() == end);
    CHECK(simulation.diagnostics()[0].velocity.norm() < 1e-6);
    simulation.advance_to(stop);
    simulation.advance_to(1);
    CHECK_THAT(simulation.measures().centroid.x(), WithinAbs(0.3, 1e-9));
  }
  for (const double origin : {0.3, 1e9}) {
    Integrator clock([](double, const Scalars& y) -> Scalars { return Scalars::Ones(y.size()); },
                     Scalars::Zero(1), origin);
    for (const double end : {std::nextafter(origin, 2e9), origin, origin + 1e-4})
      clock.advance_to(end);
    CHECK_THAT(clock.state()[0], WithinRel(1e-4, 1e-2));
  }
}

TEST_CASE("the repulsion acts over all of its range") {
  // Unstressed spheres at rest move by the repulsion alone: U (R / d - 1)^2 with U = 1/4.
  constexpr double range = 3;
  constexpr double time = 1e-3;
  Simulation far({Capsule{}, Capsule{.center = {4, 0, 0}}}, {},
                 {.resolution = 24, .conserve_volume = false, .repulsion_range = range});
  far.advance_to(time);
  double expected = 0;
  const Vectors normals = directions(20000);
  for (Index i = 0; i < normals.rows(); ++i) {
    const Vector3 n = detail::at(normals, i);
    const Vector3 away = n - Vector3(4, 0, 0);
    const double push = std::pow(std::max(0.0, range / (away.norm() - 1) - 1), 2) / 4;
    expected += time * push * away.normalized().dot(n) * 3 * n.x() / 20000;
  }
  CHECK_THAT(far.measures().centroid.x(), WithinRel(expected, 1e-2));

  // The default range of a large capsule is beyond what a small one's quadrature looks at.
  Simulation mixed({Capsule{.shape = Sphere{10}}, {.shape = Sphere{0.2}, .center = {11, 0, 0}}}, {},
                   {.resolution = 6, .repulsion_range = 0});
  mixed.advance_to(time);
  CHECK(count_warnings(mixed, "repulsion acts on capsule 0") == 1);
}

TEST_CASE("a flow that begins to slip on the wall is refused then") {
  const auto sliding = [](const Vector3& x, double t) {
    return Vector3(x.y() + std::max(0.0, t - 0.2), 0, 0);
  };
  const Capsule capsule{.center = {0, 3, 0}};
  Simulation simulation(capsule, {.flow = sliding, .wall = 0}, {.resolution = 6});
  simulation.advance_to(0.2);
  CHECK_THROWS_WITH(simulation.advance_to(1), ContainsSubstring("must vanish on the wall"));
  CHECK(simulation.time() == 0.2);
  for (const double stop : {0.0, 0.2}) {
    const Flow flow = stop > 0 ? Flow(sliding) : Flow(LinearFlow{.velocity = {1, 0, 0}});
    CHECK_NOTHROW(
        Simulation(capsule, {.flow = flow, .flow_stop_time = stop, .wall = 0}, {.resolution = 6})
            .advance_to(0.3));
  }
}

TEST_CASE("a flow with a source is named in a warning") {
  for (const double source : {0.0, 0.2}) {
    const auto flow = [=](const Vector3& x, double) -> Vector3 {
      return source * x + Vector3(1000 + std::sin(x.y()), 0, 0);
    };
    Simulation simulation(Capsule{}, {flow}, {.resolution = 6});
    simulation.advance_to(0.1);
    CHECK(count_warnings(simulation, "divergence") == (source > 0 ? 1 : 0));
  }
}

}  // namespace pouflow::testing
