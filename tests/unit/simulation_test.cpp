#include "devices.hpp"
#include "pouflow/runtime/parallel.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"

namespace pouflow::testing {
namespace {

template <SumBackend Backend = Automatic>
Measures after(double time, const Capsule& capsule, const Fluid& fluid, const Numerics& numerics,
               Backend backend = {}) {
  Simulation<Backend> simulation(capsule, fluid, numerics, std::move(backend));
  simulation.advance_to(time);
  return simulation.measures();
}

const Fluid shear{.flow = Shear{1}};

}  // namespace

TEST_CASE("runs match the independent solver", "[reference]") {
  const auto [name, m, bound] =
      GENERATE(table<std::string, int, double>({{"ellipsoid_shear", 16, 1e-5},
                                                {"ellipsoid_shear", 24, 1e-4},
                                                {"ellipsoid_poiseuille", 24, 1e-4},
                                                {"ellipsoid_poiseuille", 32, 3e-5},
                                                {"skalak_shear", 24, 1e-4},
                                                {"neo_hookean_shear", 24, 1e-4},
                                                {"bending_shear", 24, 1e-4},
                                                {"viscous_interior", 24, 1e-4},
                                                {"red_cell_shear", 24, 1e-4},
                                                {"parachute", 24, 1e-4},
                                                {"thin_interior", 24, 1e-4},
                                                {"pair_shear", 24, 1e-4}}));
  CAPTURE(name, m);
  auto simulation = simulation_of(name, {.resolution = m});
  const Table rows = reference(name);
  CHECK(run_error(simulation, rows) < bound);
  const Diagnostics last = simulation.diagnostics().front();
  const double error = row_error(last, rows.back());
  // The estimate covers the stresslet too, which the references lack. That errs five times more.
  CHECK(last.spatial_error < 5 * 10 * error);
  CHECK(last.spatial_error > error / 10);
  if (last.taylor_deformation > 0.1)
    CHECK(std::abs(std::sin(last.inclination - rows.back()[7])) < 10 * bound);
}

TEST_CASE("the estimate holds on either side of the stepper's switch") {
  // Here the step is at the edge of stability, so that rounding decides whether it switches.
  const double tolerance = GENERATE(9.2e-7, 9.5e-7, 9.8e-7, 1.05e-6, 1.1e-6, 1.5e-6);
  CAPTURE(tolerance);
  auto simulation = simulation_of("ellipsoid_shear", {.resolution = 24, .tolerance = tolerance});
  const double of_shape = run_error(simulation, reference("ellipsoid_shear"));
  const Diagnostics last = simulation.diagnostics().front();
  static const Matrix3 stresslet = [&] {
    auto fine = simulation_of("ellipsoid_shear",
                              {.resolution = 32, .tolerance = 1e-8, .estimate_error = false});
    fine.advance_to(last.time);
    return fine.diagnostics().front().stresslet;
  }();
  const double error = std::max(of_shape, worst(last.stresslet - stresslet) / worst(stresslet));
  const double estimate = last.estimated_error;
  CHECK(estimate < 10 * error);
  CHECK(estimate > error / 10);
}

TEST_CASE("the paper's scheme matches the independent solver") {
  auto simulation = simulation_of("ellipsoid_shear", {.resolution = 16, .scheme = Scheme::paper});
  CHECK(run_error(simulation, reference("ellipsoid_shear")) < 2e-3);
}

TEST_CASE("long runs stay steady and keep their volume") {
  for (const char* name : {"skalak_shear", "parachute"}) {
    CAPTURE(name);
    auto simulation = simulation_of(name, {.resolution = 16});
    simulation.advance_to(50);
    const Measures half_way = simulation.measures();
    simulation.advance_to(100);
    CHECK_THAT(simulation.measures().volume, WithinRel(4 * detail::pi / 3, 1e-5));
    CHECK_THAT(simulation.measures().taylor_deformation,
               WithinAbs(half_way.taylor_deformation, 2e-4));
  }
}

TEST_CASE("the answer depends on neither the place nor the units") {
  const Numerics numerics{.resolution = 12, .tolerance = 1e-6};
  const auto run = [&](double a, double viscosity, double rate, const Vector3& center) {
    const double gs = viscosity * rate * a;
    const Capsule capsule{.shape = Sphere{a},
                          .center = a * center,
                          .law = Skalak{gs, 5},
                          .bending_modulus = 0.01 * gs * a * a,
                          .viscosity_ratio = 3};
    Measures m = after(1.5 / rate, capsule, {Shear{rate}, viscosity}, numerics);
    m.area /= a * a;
    m.volume /= a * a * a;
    m.moments /= std::pow(a, 5);
    m.centroid = m.centroid / a - center - Vector3(1.5 * center.y(), 0, 0);
    return m;
  };
  const std::vector<double> plain = as_row(0, run(1, 1, 1, Vector3::Zero()));
  CHECK(row_error(run(1, 1, 1, {1000, 1000, -1000}), plain) < numerics.tolerance);
  CHECK(row_error(run(4e-6, 1e-3, 500, Vector3::Zero()), plain) < numerics.tolerance);
}

TEST_CASE("all steppers and backends give the same run") {
  const Capsule capsule{.bending_modulus = 0.02, .viscosity_ratio = 2};
  const std::vector<double> expected =
      as_row(0, after(0.3, capsule, shear, {.resolution = 8, .tolerance = 1e-9}));
  for (const Stepper stepper : {Stepper::fehlberg, Stepper::bogacki_shampine, Stepper::chebyshev}) {
    CHECK(row_error(after(0.3, capsule, shear, {.resolution = 8, .stepper = stepper}), expected) <
          2e-5);
  }
  std::vector<detail::Summation> backends{Cpu{}, Fmm{}, SingleLevel{1e-6, 10}};
#ifdef POUFLOW_HAS_THRUST
  backends.emplace_back(detail::thrust_summation());
#endif
  for (const detail::Summation& backend : backends) {
    CHECK(row_error(after(0.3, capsule, shear, {.resolution = 8}, backend), expected) < 2e-6);
  }
}

#ifdef _OPENMP
TEST_CASE("results repeat bit for bit, on any number of threads") {
  const int before = omp_get_max_threads();
  const auto run = [](int threads) {
    omp_set_num_threads(threads);
    return as_row(0, after(0.05, {.viscosity_ratio = 2}, shear, {.resolution = 12}));
  };
  CHECK(run(1) == run(2));
  // Enough capsules that the passes over all of them take several threads.
  const Periodic box{{13, 13, 13}};
  const auto many = scatter({.viscosity_ratio = 2}, {.count = 60, .domain = box});
  const auto velocity = [&](int threads) {
    omp_set_num_threads(threads);
    return Simulation(many, {.flow = Shear{1}, .domain = box},
                      {.resolution = 12, .tolerance = 1e-3, .estimate_error = false})
        .snapshot(7)
        .velocity;
  };
  CHECK(velocity(1) == velocity(3));
  omp_set_num_threads(before);
}
#endif

TEST_CASE("a flow may depend on time, and may be switched off") {
  const auto swinging = [](const Vector3&, double t) { return Vector3(std::cos(t), 0, 0); };
  const Measures m = after(3, {}, {.flow = swinging, .flow_stop_time = 1}, {.resolution = 8});
  CHECK_THAT(m.centroid.x(), WithinAbs(std::sin(1), 1e-6));
}

TEST_CASE("bad input is named") {
  const auto make = [](const Capsule& capsule, const Fluid& fluid = {},
                       const Numerics& numerics = {.resolution = 8}) {
    return Simulation(capsule, fluid, numerics);
  };
  CHECK_THROWS_WITH(make({.law = Skalak{-1, 1}}), ContainsSubstring("shear_modulus"));
  CHECK_THROWS_WITH(make({.bending_modulus = NAN}),
                    ContainsSubstring("capsule 0: bending_modulus"));
  CHECK_THROWS_WITH(make({.viscosity_ratio = 101}), ContainsSubstring("viscosity_ratio"));
  CHECK_THROWS_WITH(make({.shape = [](const Vector3& p) -> Vector3 { return -p; }}),
                    ContainsSubstring("inside out"));
  CHECK_THROWS_WITH(
      make({.stress_free_shape = [](const Vector3& p) { return Vector3(p.x(), p.y(), 0); }}),
      ContainsSubstring("stress-free shape is degenerate"));
  CHECK_THROWS_WITH(make({.patches = {{.radius = 0.01}}}), ContainsSubstring("too small"));
  CHECK_THROWS_WITH(make({}, {.viscosity = 0}), ContainsSubstring("viscosity"));
  CHECK_THROWS_WITH(make({}, {.flow = LinearFlow{Matrix3::Identity()}}),
                    ContainsSubstring("zero trace"));
  CHECK_THROWS_WITH(make({}, {}, {.resolution = 4}), ContainsSubstring("resolution"));
  CHECK_THROWS_WITH(make({}).measures(1), ContainsSubstring("no capsule 1"));
  CHECK_THROWS_WITH(Simulation(std::vector<Capsule>(50000), {}, {.resolution = 256}),
                    ContainsSubstring("memory"));
}

TEST_CASE("a run that fails says when and why, and keeps its last good state") {
  const auto failure = [](const Capsule& capsule, const Fluid& fluid, const Numerics& numerics) {
    Simulation simulation(capsule, fluid, numerics);
    try {
      simulation.advance_to(20);
    } catch (const RunError& error) {
      CHECK_THAT(simulation.measures().volume, WithinRel(4 * detail::pi / 3, 0.1));
      return std::string(error.what());
    }
    return std::string("none");
  };
  CHECK_THAT(failure({.law = NeoHookean{1}}, {PlanarExtension{2}}, {.resolution = 12}),
             ContainsSubstring("unstable at time") && ContainsSubstring("likely cause"));
  const auto broken = [](const Vector3& x, double t) {
    return Vector3(t < 0.5 ? x.y() : NAN, 0, 0);
  };
  CHECK_THAT(failure({}, {broken}, {.resolution = 8}),
             ContainsSubstring("at time 0.5") && ContainsSubstring("ambient flow is NaN"));
  CHECK_THAT(failure({.viscosity_ratio = 50}, shear, {.resolution = 8, .max_iterations = 1}),
             ContainsSubstring("did not converge"));
}

TEST_CASE("a coarse run is told a better resolution") {
  auto simulation = simulation_of("skalak_shear", {.resolution = 10});
  simulation.advance_to(4);
  CHECK(simulation.diagnostics()[0].spatial_error > 1e-3);
  REQUIRE_FALSE(simulation.warnings().empty());
  CHECK_THAT(simulation.warnings().back(), ContainsSubstring("Try resolution"));
}

}  // namespace pouflow::testing
