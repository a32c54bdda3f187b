#include "pouflow/io/run.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/scratch.hpp"

namespace pouflow::testing {
namespace {

/// Its first grid is too coarse for the time that it takes to turn.
const Capsule slender_rod{.shape = Ellipsoid{4, 1, 1}, .viscosity_ratio = INFINITY};

/// Of Jeffery's orbit, after a strain.
double rod_angle(double strain) { return -std::atan(std::tan(4 * strain / 17) / 4); }

}  // namespace

TEST_CASE("a run that is too coarse goes back, and its time never falls for its caller") {
  Simulation simulation(slender_rod, {Shear{1}}, {.accuracy = 4e-3});
  while (simulation.time() < 6.5) {
    const double before = simulation.time();
    simulation.step(6.5);
    REQUIRE(simulation.time() > before);
  }
  CHECK(simulation.statistics().refinements > 0);
  CHECK(std::abs(simulation.measures().inclination - rod_angle(6.5)) < 8e-3);
  CHECK(simulation.warnings().empty());
}

TEST_CASE("a run does not redo a past that its flow no longer has") {
  double rate = 0.5;
  const auto flow = [&](const Vector3& x, double) { return Vector3(rate * x.y(), 0, 0); };
  Simulation simulation(slender_rod, {flow}, {.accuracy = 4e-3});
  simulation.advance_to(1);
  const auto before = simulation.statistics().refinements;
  rate = 1;
  simulation.advance_to(7);
  CHECK(simulation.statistics().refinements > before);
  CHECK(std::abs(simulation.measures().inclination - rod_angle(6.5)) < 8e-3);
}

TEST_CASE("nor one that another set-up has saved") {
  const Scratch file;
  Simulation first(slender_rod, {Shear{0.5}}, {.accuracy = 4e-3});
  first.advance_to(1);
  save_checkpoint(first, file.path);
  Simulation next(slender_rod, {Shear{1}}, {.accuracy = 4e-3});
  load_checkpoint(next, file.path);
  next.advance_to(7);
  CHECK(next.statistics().refinements > first.statistics().refinements);
  CHECK(std::abs(next.measures().inclination - rod_angle(6.5)) < 8e-3);
}

TEST_CASE("what is given stands, even if it is the usual value") {
  const auto evaluations = [](const Numerics& numerics) {
    Simulation simulation(Capsule{}, {Shear{1}}, numerics);
    simulation.advance_to(0.5);
    return simulation.statistics().evaluations;
  };
  CHECK(evaluations({.tolerance = 1e-6, .accuracy = 1e-2}) > 2 * evaluations({.accuracy = 1e-2}));
  CHECK(evaluations({}) == evaluations({.accuracy = 1e-4}));
  Simulation fixed(Capsule{}, {}, {.resolution = 24, .accuracy = 1e-2});
  CHECK(fixed.diagnostics()[0].resolution == 24);
}

TEST_CASE("an exception in a step or in a restore leaves the last good state") {
  const Scratch file;
  int calls_left = -1;
  const auto flow = [&](const Vector3& x, double) {
    if (calls_left >= 0 && calls_left-- == 0) throw std::logic_error("the flow has failed");
    return Vector3(x.y(), 0, 0);
  };
  const auto make = [&] {
    return Simulation({.shape = Ellipsoid{1.3, 1, 0.8}, .law = Skalak{1, 1000}}, {flow},
                      {.resolution = 8, .tolerance = 1e-4});
  };
  auto whole = make();
  whole.advance_to(0.3);
  save_checkpoint(whole, file.path);

  auto broken = make();
  calls_left = 0;
  CHECK_THROWS_AS(load_checkpoint(broken, file.path), std::logic_error);
  CHECK(broken.time() == 0);
  // The allowance grows until a step gets through, so each part of a step fails in its turn.
  for (int allowance = 0; broken.time() < 0.3; allowance += 60) {
    const double before = broken.time();
    calls_left = allowance;
    try {
      broken.step(0.3);
      allowance = 0;
    } catch (const std::logic_error&) {
      if (broken.time() > before) allowance = 0;  // it came after the step, in its warnings
    }
  }
  CHECK(as_row(0, broken.measures()) == as_row(0, whole.measures()));
}

TEST_CASE("warnings come back with a checkpoint") {
  const Scratch file;
  auto first = simulation_of("skalak_shear", {.resolution = 8});
  first.advance_to(2);
  first.diagnostics();
  REQUIRE_FALSE(first.warnings().empty());
  save_checkpoint(first, file.path);
  auto next = simulation_of("skalak_shear", {.resolution = 8});
  load_checkpoint(next, file.path);
  CHECK(next.warnings() == first.warnings());
}

TEST_CASE("compression alone is no cause for a warning, but wrinkles are") {
  for (const double ratio : {1, 5}) {
    Simulation smooth({.viscosity_ratio = ratio}, {Shear{1}});
    smooth.advance_to(0.1);
    CHECK(smooth.diagnostics()[0].min_tension < 0);
    smooth.advance_to(2);
    CHECK(smooth.warnings().empty());
  }
  Simulation slack({.law = NeoHookean{1}, .inflation = -0.1}, {Shear{0.3}},
                   {.resolution = 16, .tolerance = 1e-4});
  while (slack.time() < 20 && slack.warnings().empty()) slack.step(20);
  CHECK(count_warnings(slack, "wrinkles under compression") == 1);
}

}  // namespace pouflow::testing
