#include <random>

#include "pouflow/setup/placement.hpp"
#include "pouflow/solver/contact/self_contact.hpp"
#include "support/catch.hpp"
#include "support/lattices.hpp"

namespace pouflow::testing {
namespace {

/// With the volume of a unit sphere.
Capsule unit_red_cell() {
  return {.shape = RedCell{1.386}, .law = Skalak{2.5, INFINITY}, .bending_modulus = 0.025};
}

double least_gap_of(Simulation<>& simulation) {
  double gap = INFINITY;
  for (const Diagnostics& row : simulation.diagnostics()) gap = std::min(gap, row.gap);
  return gap;
}

/// Builds them as drops, which need no solve.
Simulation<> at_rest(std::vector<Capsule> capsules, const Confinement& domain) {
  for (Capsule& capsule : capsules) {
    capsule.law = NoElasticity{};
    capsule.viscosity_ratio = 1;
  }
  return Simulation<>(capsules, {.domain = domain},
                      {.resolution = 10, .estimate_error = false, .wall_tolerance = 1e-2});
}

TEST_CASE("red cells are packed to 45 % in a box and in each duct") {
  const std::vector<Confinement> domains{cube(4.8), Tube{1.8, 9}, Slit{1.8, {5, 5}},
                                         Channel{2, 2.2, 6},
                                         Vessel{{{0, 2.4}, {3, 2}, {6, 2.4}}, 6}};
  for (const Confinement& domain : domains) {
    for (const Orientation orientation : {Orientation::same, Orientation::random}) {
      CAPTURE(&domain - domains.data(), orientation);
      const auto cells = scatter(
          unit_red_cell(), {.orientation = orientation, .domain = domain, .volume_fraction = 0.45});
      auto simulation = at_rest(cells, domain);
      CHECK(least_gap_of(simulation) > 0.01);
      CHECK(std::abs(simulation.flow_diagnostics().volume_fraction / 0.45 - 1) <
            0.5 / static_cast<double>(cells.size() - 1));
    }
  }
}

TEST_CASE("a packing follows its seed, its gap, its box and its orientation") {
  Capsule cell = unit_red_cell();
  cell.rotation = {0.3, 0, 0.1};
  Placement placement{.low = {0, 0, 0}, .high = {6, 5, 4}, .gap = 0.3, .volume_fraction = 0.3};
  const std::vector<Capsule> cells = scatter(cell, placement);
  REQUIRE(cells.size() == 9);
  for (const Capsule& each : cells) {
    CHECK(each.rotation == cell.rotation);
    CHECK(each.center.minCoeff() >= 0);
    CHECK((placement.high - each.center).minCoeff() >= 0);
  }
  auto simulation = at_rest(cells, Unconfined{});
  CHECK(least_gap_of(simulation) >= 0.3);
  CHECK(scatter(cell, placement)[4].center == cells[4].center);
  placement.seed = 2;
  CHECK(scatter(cell, placement)[4].center != cells[4].center);
}

TEST_CASE("a mixture is packed about a capsule that stays in its place") {
  const Periodic box = cube(5.5);
  const Capsule white_cell{.shape = Sphere{1.3}, .center = {2.5, 0, 0}};
  const Capsule platelet{.shape = Spheroid{0.5, 0.4}, .viscosity_ratio = INFINITY};
  const Placement red{.orientation = Orientation::random, .domain = box, .volume_fraction = 0.38};
  const auto all =
      scatter(platelet, {.count = 6, .orientation = Orientation::random, .domain = box},
              scatter(unit_red_cell(), red, {white_cell}));
  REQUIRE(all.size() == 1 + 15 + 6);
  CHECK(all[0].center == white_cell.center);
  auto simulation = at_rest(all, box);
  CHECK(least_gap_of(simulation) > 0.02);
}

TEST_CASE("a packed capsule that is moved or turned counts as other physics") {
  const Placement placement{.low = {0, 0, 0}, .high = {6, 5, 4}, .volume_fraction = 0.1};
  const std::vector<Capsule> cells = scatter(unit_red_cell(), placement);
  const auto change_in = [&](const std::vector<Capsule>& others) {
    return detail::first_difference(detail::capsule_fingerprint({cells, {}, {}}),
                                    detail::capsule_fingerprint({others, {}, {}}));
  };
  std::vector<Capsule> moved = cells, turned = cells, rounded = cells;
  moved[1].center.x() += 0.01;
  CHECK(change_in(moved) == "the packed center of capsule 1");
  CHECK(change_in(scatter(unit_red_cell(), placement, moved)) == "the packed center of capsule 1");
  turned[2].rotation.z() += 0.01;
  CHECK(change_in(turned) == "the packed rotation of capsule 2");
  // As if another machine had packed them.
  rounded[1].packing_mark->center.x() = rounded[1].center.x() += 0.01;
  CHECK(change_in(rounded).empty());
}

TEST_CASE("a cloud keeps clear of a plane wall") {
  const auto least_height = [](const Placement& placement) {
    auto cells =
        scatter({.shape = Spheroid{1, 0.4}, .rotation = {detail::pi / 2, 0, 0}}, placement);
    Simulation<> simulation(cells, {.wall = -1}, {.resolution = 8, .estimate_error = false});
    double least = INFINITY;
    for (Index i = 0; i < simulation.capsule_count(); ++i)
      least = std::min(least, simulation.snapshot(i).positions.col(1).minCoeff() + 1);
    return least;
  };
  Placement placement{.count = 6, .low = {0, -3, 0}, .high = {20, 1, 20}, .gap = 0.3, .wall = -1};
  CHECK(least_height(placement) > 0.3 + 0.6);
  // A layer, which is too low for the spheres that hold the discs.
  placement.high.y() = -0.45;
  CHECK(least_height(placement) > 0);
  placement.high.y() = 0.1;
  placement.orientation = Orientation::random;
  CHECK(least_height(placement) > 0);
  placement.high.y() = -0.7;
  CHECK_THROWS_WITH(least_height(placement), ContainsSubstring("above the wall"));
  placement.domain = Tube{3};
  CHECK_THROWS_WITH(least_height(placement), ContainsSubstring("does not combine"));
}

TEST_CASE("a fraction that cannot be reached is refused with the cause") {
  const auto pack = [](const Confinement& domain, double fraction) {
    return scatter(unit_red_cell(), {.domain = domain, .volume_fraction = fraction});
  };
  CHECK_THROWS_WITH(pack(cube(9), 0.9), ContainsSubstring("densest packing"));
  CHECK_THROWS_WITH(pack(cube(30), 0.7), ContainsSubstring("jam at about 0."));
  CHECK_THROWS_WITH(pack(cube(2), 0.1), ContainsSubstring("gives no capsule"));
  CHECK_THROWS_WITH(pack(Tube{1, 12}, 0.3), ContainsSubstring("too small for capsules"));
  CHECK_THROWS_WITH(pack(Periodic{{9, 0.5, 9}}, 0.3),
                    ContainsSubstring("too small for the capsule"));
  CHECK_THROWS_WITH(pack(Unconfined{}, 0.3), ContainsSubstring("low and high"));
}

TEST_CASE("a rotation vector is found again from its matrix") {
  std::mt19937_64 random(3);
  for (int trial = 0; trial < 200; ++trial) {
    const Vector3 rotation = detail::random_rotation(random);
    const Matrix3 turn =
        detail::rotation_matrix(trial % 4 == 0 ? detail::pi * rotation.normalized() : rotation);
    CHECK((detail::rotation_matrix(detail::rotation_vector(turn)) - turn).norm() < 1e-13);
  }
}

TEST_CASE("the sheets of a surface repel each other only where they are close") {
  const detail::MethodParts method = detail::parts_of(default_method(15));
  const detail::SpectralDiscretization scheme(method.operators, 14);
  const detail::GaussGrid grid(detail::Harmonics(14), 16, 4);  // its targets
  const auto push_on = [&](const Shape& shape) {
    const detail::SurfaceState surface(scheme, grid.analyze(detail::sample(shape, grid.points())));
    return scheme.on_host(grid.points().rows(), [&](detail::ThreadTeam team, double* push) {
      detail::self_repulsion(team, detail::SurfaceView::of(surface), 0.2, push);
    });
  };
  CHECK(push_on(unit_red_cell().shape).isZero(0));
  // Thin discs, against the mean of the law over a plane. A disc has about the area 2 pi.
  const double width = grid.spacing() * std::sqrt(2.0);
  for (const double half : {0.05, 0.075}) {
    const Vectors push = push_on(Ellipsoid{1, 1, half});
    Index top = 0;
    grid.points().col(2).maxCoeff(&top);
    const double share = std::pow(1 - std::pow(2 * half / width, 2), 3);
    CHECK_THAT(push(top, 2), WithinRel(10 * std::pow(1 - half / 0.1, 2) * share, 0.15));
    CHECK(push.col(2).cwiseProduct(grid.points().col(2)).minCoeff() >= 0);
  }
}

TEST_CASE("capsules placed by hand are a dense suspension if they fill a fifth of a box") {
  const auto is_repelled = [](double depth) {
    // The gap to the images along x is within the range for a dense suspension, but not that of
    // this grid.
    Simulation<> simulation(Capsule{}, {.domain = Periodic{{2.07, 2.5, depth}}},
                            {.resolution = 16, .estimate_error = false});
    simulation.advance_to(1e-3);
    return simulation.diagnostics()[0].repulsion_time > 0;
  };
  CHECK(is_repelled(3.9));
  CHECK(!is_repelled(4.2));
}

TEST_CASE("contact holds at 45 % without collapsing the step") {
  const auto run = [](double side, double fraction) {
    const Placement placement{
        .orientation = Orientation::random, .domain = cube(side), .volume_fraction = fraction};
    Simulation<> simulation(
        scatter(unit_red_cell(), placement), {.flow = Shear{1}, .domain = cube(side)},
        {.resolution = 12, .tolerance = 3e-4, .estimate_error = false, .accuracy = 1e-2});
    const std::vector<Diagnostics> start = simulation.diagnostics();
    for (int strain = 1; strain <= 6; ++strain) {
      simulation.advance_to(strain);
      for (const Diagnostics& row : simulation.diagnostics()) {
        CHECK(row.gap > 0.02);
        CHECK(std::abs(row.volume / start[row.capsule].volume - 1) < 1e-3);
        CHECK(std::abs(row.area / start[row.capsule].area - 1) < 1e-3);
      }
    }
    return std::pair(simulation.statistics().evaluations,
                     simulation.diagnostics()[0].repulsion_time);
  };
  const auto [dense, repelled] = run(3.34, 0.45);
  CHECK(repelled > 1);
  CHECK(dense < 4 * run(5.51, 0.1).first);
}

}  // namespace
}  // namespace pouflow::testing
