#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"
#include "support/exact_flows.hpp"

namespace pouflow::testing {
namespace {

const Vector3 line_of_centers = Vector3(3, 1, 0.5).normalized();

std::vector<Capsule> close_pair(const Capsule& capsule, double gap) {
  std::vector<Capsule> pair{capsule, capsule};
  pair[1].center = (2 + gap) * line_of_centers;
  return pair;
}

/// In the film between the spheres of a close pair.
Vectors film_points(double gap) {
  const detail::TangentBasis across(line_of_centers);
  Vectors points(15, 3);
  for (int i = 0; i < 15; ++i)
    points.row(i) = (1 + gap * (0.1 + 0.4 * (i % 3))) * line_of_centers + 0.02 * i * across.first;
  return points;
}

}  // namespace

TEST_CASE("two drops 0.01 radii apart have the exact flow, between them and on them") {
  const Vector3 weight(1, -3, 0);
  std::vector<Capsule> pair = close_pair({.law = NoElasticity{}, .density_difference = 1}, 0.01);
  pair[1].resolution = 28;
  Simulation simulation(pair, {.gravity = weight}, {.resolution = 24, .estimate_error = false});
  const auto exact = [&](const Vector3& x) -> Vector3 {
    return settling_drop_flow(x, weight, 1) + settling_drop_flow(x - pair[1].center, weight, 1);
  };
  CHECK(relative_error(simulation.velocity_at(film_points(0.01)),
                       detail::sample(exact, film_points(0.01))) < 1e-5);
  const Snapshot first = simulation.snapshot();
  CHECK(relative_error(first.velocity, detail::sample(exact, first.positions)) < 1e-4);
  CHECK_THAT(simulation.diagnostics()[1].gap, WithinAbs(0.01, 1e-5));
}

TEST_CASE("the flow between two stressed capsules 0.01 radii apart converges") {
  const auto flow = [](int m) {
    return Simulation(close_pair({.stress_free_shape = Ellipsoid{0.8, 1, 0.9}}, 0.01), {Shear{1}},
                      {.resolution = m})
        .velocity_at(film_points(0.01));
  };
  CHECK(relative_error(flow(24), flow(48)) < 1e-4);
}

TEST_CASE("with viscosity ratios, the fluid at each membrane moves with it") {
  std::vector<Capsule> pair =
      close_pair({.stress_free_shape = Ellipsoid{0.8, 1, 0.9}, .viscosity_ratio = 4}, 0.3);
  pair[1].viscosity_ratio = 0.3;
  for (Capsule& capsule : pair) capsule.center.y() += 1.3;
  Simulation simulation(pair, {.flow = Shear{1}, .wall = 0}, {.resolution = 24});
  for (const Index i : {0, 1}) {
    const Snapshot s = simulation.snapshot(i);
    CHECK(relative_error(simulation.velocity_at(every(41, s.positions + 1e-7 * s.normals)),
                         every(41, s.velocity)) < 1e-4);
  }
}

TEST_CASE("the fluid is at rest on the wall") {
  for (const double gap : {0.5, 0.01}) {
    Simulation simulation({.center = {0, 1 + gap, 0},
                           .stress_free_shape = Ellipsoid{0.8, 1, 0.9},
                           .viscosity_ratio = 3},
                          {.flow = Shear{1}, .wall = 0}, {.resolution = 16});
    CHECK(worst(simulation.velocity_at(random_vectors(200, 1) * Vector3(1.5, 0, 1).asDiagonal())) <
          1e-6);
    CHECK_THROWS_WITH(simulation.velocity_at(-Vectors::Ones(1, 3)),
                      ContainsSubstring("behind the wall"));
  }
}

TEST_CASE("a stiff sphere meets Brenner's drag") {
  for (const double height : {3.0, 1.5, 1.2}) {
    Simulation simulation({.center = {0, height - 1, 0},
                           .law = Skalak{1e5, 1},
                           .inflation = 0.1,
                           .density_difference = 4.5},
                          {.gravity = {0, -1, 0}, .wall = -1},
                          {.resolution = 20, .tolerance = 1e-8, .estimate_error = false});
    simulation.advance_to(1e-3);
    const Diagnostics d = simulation.diagnostics().front();
    CHECK_THAT(-1 / d.velocity.y(), WithinRel(brenner_drag(d.centroid.y() + 1), 1e-3));
    CHECK_THAT(d.gap, WithinAbs(d.centroid.y(), 1e-4));
  }
}

TEST_CASE("a capsule lifts from the wall") {
  Simulation simulation({.center = {0, 1.3, 0}, .law = Skalak{2, 1}}, {.flow = Shear{1}, .wall = 0},
                        {.resolution = 12});
  simulation.advance_to(4);
  CHECK(simulation.measures().centroid.y() > 1.4);
}

TEST_CASE("overlap at the start names the pair") {
  const Numerics coarse{.resolution = 12};
  std::vector<Capsule> three = close_pair({}, -1e-3);
  three.insert(three.begin() + 1, {.center = {0, 9, 0}});
  CHECK_THROWS_WITH(Simulation(three, {}, coarse), ContainsSubstring("capsules 0 and 2 overlap"));
  CHECK_THROWS_WITH(Simulation({Capsule{}, Capsule{.shape = Sphere{3}}}, {}, coarse),
                    ContainsSubstring("overlap"));
  CHECK_THROWS_WITH(Simulation(Capsule{}, {.wall = -0.99}, coarse), ContainsSubstring("wall"));
  CHECK_THROWS_WITH(Simulation(Capsule{}, {.flow = Shear{1}, .wall = -2}, coarse),
                    ContainsSubstring("must vanish"));
}

TEST_CASE("the repulsion keeps capsules apart and says so, and without it a crossing is an error") {
  std::vector<Capsule> pair =
      close_pair({.law = Skalak{10, 1}, .inflation = 0.1, .density_difference = 1}, 0.1);
  pair[1].density_difference = -1;
  const Fluid pressing{.gravity = 3 * line_of_centers};
  Simulation guarded(pair, pressing, {.resolution = 8, .tolerance = 1e-4, .estimate_error = false});
  guarded.advance_to(4);
  CHECK(guarded.diagnostics()[0].gap > 0.02);
  CHECK(guarded.diagnostics()[0].repulsion_time > 3);
  CHECK(count_warnings(guarded, "repulsion acts") == 1);
  const auto converging = [](const Vector3& x, double) -> Vector3 {
    return line_of_centers - x.dot(line_of_centers) * line_of_centers;
  };
  Simulation bare(pair, {converging}, {.resolution = 8, .tolerance = 1e-4, .repulsion = false});
  const auto watch = [&] {
    while (bare.time() < 50) {
      bare.advance_to(bare.time() + 0.01);
      bare.diagnostics();
    }
  };
  CHECK_THROWS_WITH(watch(), ContainsSubstring("cross"));
  CHECK(count_warnings(bare, "overlaps another surface") == 1);
  CHECK(count_warnings(guarded, "overlaps another surface") == 0);
}

TEST_CASE("a neighbour of a sharp tip is not taken to cross it") {
  const Capsule soft{.center = {-5, 0, 0}, .law = Skalak{0.1, 1}};
  const Placement places{.count = 5, .low = {-2, -0.3, -5}, .high = {4, 0.3, 5}, .gap = 0.8};
  const auto capsules = scatter({.law = Skalak{4, 1}, .inflation = 0.05}, places, {soft});
  Simulation simulation(capsules, {Shear{2}},
                        {.resolution = 10, .tolerance = 1e-4, .estimate_error = false});
  simulation.advance_to(1.5);
  for (const Diagnostics& row : simulation.diagnostics()) CHECK(row.gap > 0.5);
}

TEST_CASE("a seed places capsules the same way, and clear of each other") {
  const Placement box{60, {0, 0, 0}, {12, 9, 12}, 0.1, 7};
  const std::vector<Capsule> capsules =
      scatter({}, box, {{.shape = Sphere{2}, .center = {6, 4, 6}}});
  REQUIRE(capsules.size() == 61);
  double least = INFINITY;
  for (std::size_t i = 0; i < capsules.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j)
      least = std::min(least, (capsules[i].center - capsules[j].center).norm() - (j == 0 ? 3 : 2));
  }
  CHECK(least >= 0.1);
  CHECK(scatter({}, box).back().center == scatter({}, box).back().center);
  CHECK_THROWS_WITH(scatter({}, {60, {0, 0, 0}, {3, 3, 3}}), ContainsSubstring("fit in the box"));
}

TEST_CASE("a suspension moves alike with direct and fast sums") {
  std::vector<Capsule> capsules =
      suspension(40, 0.15, {.stress_free_shape = Ellipsoid{0.8, 1, 0.9}});
  capsules[3].viscosity_ratio = 5;
  for (Capsule& capsule : capsules) capsule.center.y() += 1.1;
  const Fluid fluid{.flow = Shear{0.1}, .wall = 0};
  Simulation<Cpu> direct(capsules, fluid, {.resolution = 10});
  Simulation<Fmm> fast(capsules, fluid, {.resolution = 10});
  for (const Index i : {0, 3, 39})
    CHECK(relative_error(fast.snapshot(i).velocity, direct.snapshot(i).velocity) < 3e-6);
}

}  // namespace pouflow::testing
