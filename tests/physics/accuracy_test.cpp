#include "pouflow/io/run.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/scratch.hpp"

namespace pouflow::testing {
namespace {

int resolution_of(Simulation<>& simulation, Index capsule = 0) {
  return simulation.diagnostics()[capsule].resolution;
}

/// The error must be within twice the accuracy, and three times its estimate.
void check_accuracy(const std::string& name, double accuracy) {
  INFO(name << " at " << accuracy);
  auto simulation = simulation_of(name, {.accuracy = accuracy});
  for (const auto& row : reference(name)) {
    const double error = run_error(simulation, {row});
    const double estimate = simulation.diagnostics()[0].estimated_error;
    CHECK(error <= std::max(row.back(), std::min(2 * accuracy, 3 * estimate)));
    CHECK(estimate < 10 * accuracy);
  }
  CHECK(count_warnings(simulation, "may miss the accuracy") == 0);
}

}  // namespace

TEST_CASE("the reference cases meet a coarse accuracy, and estimate their errors") {
  for (const auto* cases : {&reference_cases(), &implicit_reference_cases()}) {
    for (const auto& entry : *cases) {
      for (const double accuracy : {1e-2, 1e-3}) check_accuracy(entry.first, accuracy);
    }
  }
}

TEST_CASE("finer accuracies are met too") {
  for (const char* name : {"skalak_shear", "viscous_interior", "vesicle_shear"})
    check_accuracy(name, 1e-4);
  for (const char* name : {"ellipsoid_shear", "bending_shear"}) check_accuracy(name, 1e-5);
}

TEST_CASE("a resolution rises as a capsule deforms, and falls as it relaxes") {
  const Capsule soft{.inflation = 0.1, .bending_modulus = 0.01};
  Capsule given = soft;
  given.center = {0, 0, 30};
  given.resolution = 9;
  Simulation simulation({soft, given}, {.flow = Shear{1.5}, .flow_stop_time = 3},
                        {.accuracy = 1e-3});
  const int at_rest = resolution_of(simulation);
  simulation.advance_to(3);
  CHECK(resolution_of(simulation) > at_rest);
  CHECK(resolution_of(simulation, 1) == 9);
  simulation.advance_to(40);
  CHECK(resolution_of(simulation) == at_rest);
}

TEST_CASE("the starting resolution holds the shape and its patches") {
  const auto start = [](const Capsule& capsule) {
    Simulation simulation(capsule, {}, {.estimate_error = false, .accuracy = 1e-3});
    return resolution_of(simulation);
  };
  const int round = start({});
  const auto bumpy = [](const Vector3& p) -> Vector3 {
    return p * (1 + 0.05 * std::sin(9 * p.x()));
  };
  CHECK(start({.shape = bumpy}) > round);
  CHECK(start({.stress_free_shape = bumpy}) > round);
  CHECK(start({.patches = {{.force = {1, 0, 0}, .radius = 0.2}}}) > round);
}

TEST_CASE("a red cell in a weak flow does not creep to a wrong shape") {
  const auto after = [&](const Numerics& numerics) {
    const Capsule cell{
        .shape = RedCell{1, Vector3::UnitY()}, .law = Skalak{1, 10}, .bending_modulus = 0.005};
    Simulation simulation(cell, {Shear{0.05}}, numerics);
    simulation.advance_to(100);
    return simulation.measures();
  };
  const auto fine = as_row(0, after({.resolution = 28, .tolerance = 1e-5}));
  CHECK(row_error(after({.accuracy = 1e-3}), fine) < 1e-3);
  // Its points alone would ask for no more than this.
  CHECK(row_error(after({.resolution = 16, .tolerance = 1e-5}), fine) > 2e-3);
}

TEST_CASE("a thin gap raises the resolution, so that the repulsion need not act") {
  Simulation simulation({.center = {0, 1.3, 0}, .inflation = 0.3, .density_difference = 1},
                        {.gravity = {0, -1, 0}, .wall = 0},
                        {.estimate_error = false, .accuracy = 1e-2});
  const double range = std::pow(3.4 / resolution_of(simulation), 2);
  simulation.advance_to(8);
  const Diagnostics end = simulation.diagnostics()[0];
  CHECK(end.gap < 0.8 * range);
  CHECK(end.repulsion_time == 0);
}

TEST_CASE("the estimate sees the error in time") {
  auto simulation = simulation_of("bending_shear", {.resolution = 16, .tolerance = 1e-3});
  const double error = run_error(simulation, reference("bending_shear"));
  REQUIRE(error > 2e-4);
  const double estimate = simulation.diagnostics()[0].estimated_error;
  CHECK(estimate > error / 3);
}

TEST_CASE("a run says when its accuracy is out of reach") {
  Simulation wrinkling({.law = NeoHookean{1}, .inflation = -0.1}, {Shear{0.3}},
                       {.estimate_error = false, .accuracy = 1e-3});
  while (wrinkling.time() < 20 && count_warnings(wrinkling, "may miss the accuracy") == 0)
    wrinkling.step(20);
  CHECK(count_warnings(wrinkling, "it wrinkles") == 1);

  const auto pointed = [](const Vector3& p) -> Vector3 {
    return p * (1 + 0.5 * std::exp(-5 * (p - Vector3::UnitZ()).norm()));
  };
  Simulation cusp({.shape = pointed}, {}, {.estimate_error = false, .accuracy = 1e-4});
  cusp.step(1e-3);
  CHECK(count_warnings(cusp, "a cusp") == 1);
}

TEST_CASE("extrapolated interactions agree with those of every step") {
  const std::vector<Capsule> capsules{{.center = {-1.5, 2.4, 0}, .law = Skalak{3, 1}},
                                      {.center = {1.5, 1.5, 1.8}, .law = Skalak{3, 1}}};
  const auto after = [&](const Numerics& numerics) {
    Simulation simulation(capsules, {.flow = Shear{1}, .wall = 0}, numerics);
    simulation.advance_to(3);
    return simulation.measures();
  };
  CHECK(row_error(after({.resolution = 14, .accuracy = 1e-3}),
                  as_row(0, after({.resolution = 14}))) < 1e-3);
}

TEST_CASE("a run with an accuracy resumes bit for bit from any step") {
  const Scratch file;
  const auto make = [] { return simulation_of("pair_shear", {.accuracy = 2e-3}); };
  auto whole = make();
  auto resumed = make();
  const int before = resolution_of(whole);
  for (const double end : {0.5, 2.0}) {
    whole.advance_to(end);
    while (resumed.time() < end) {
      resumed.step(end);
      save_checkpoint(resumed, file.path);
      load_checkpoint(resumed = make(), file.path);
    }
    const Diagnostics expected = whole.diagnostics()[0];
    const Diagnostics found = resumed.diagnostics()[0];
    CHECK(as_row(0, found) == as_row(0, expected));
    CHECK(found.estimated_error == expected.estimated_error);
  }
  CHECK(resolution_of(resumed) > before);
}

TEST_CASE("a checkpoint goes on under another accuracy, or with a resolution") {
  const Scratch file;
  const Table rows = reference("skalak_shear");
  auto first = simulation_of("skalak_shear", {.accuracy = 1e-3});
  run_error(first, {rows[0]});
  save_checkpoint(first, file.path);
  for (const Numerics& numerics : {Numerics{.accuracy = 2e-4}, Numerics{.resolution = 15}}) {
    auto next = simulation_of("skalak_shear", numerics);
    load_checkpoint(next, file.path);
    CHECK(run_error(next, {rows[1]}) < 2e-3);
    CHECK(resolution_of(next) > resolution_of(first));
  }
}

TEST_CASE("an accuracy that makes no sense is refused") {
  for (const double accuracy : {-1e-3, 1e-12, 1.0, std::nan("")})
    CHECK_THROWS_WITH(Simulation(Capsule{}, {}, {.accuracy = accuracy}),
                      ContainsSubstring("accuracy"));
  CHECK_THROWS_WITH(Simulation(Capsule{}, {}, {.scheme = Scheme::paper, .accuracy = 1e-3}),
                    ContainsSubstring("give a resolution"));
}

}  // namespace pouflow::testing
