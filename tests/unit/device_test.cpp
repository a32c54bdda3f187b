// The devices' source, on Thrust's OpenMP system.
#ifdef POUFLOW_HAS_THRUST
#include "devices.hpp"
#include "gpu/ewald_errors.hpp"
#include "gpu/fmm_errors.hpp"
#include "gpu/kernel_errors.hpp"

#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"
#include "support/step_traffic.hpp"

namespace pouflow::testing {

TEST_CASE("each of Thrust's kernels is within its bound, alone and in a batch") {
  const std::vector<KernelErrors> errors = kernel_errors(detail::thrust_summation(), small_sums());
  for (std::size_t k = 0; k < errors.size(); ++k) {
    INFO(kernel_cases[k].name);
    CHECK(errors[k].within(kernel_cases[k].bound));
  }
}

TEST_CASE("a device's batches agree with the host's sums, in each kind of domain") {
  for (const FlowCase& c : flow_cases) {
    INFO(c.name);
    CHECK(flow_error(detail::thrust_summation(), c) < c.bound());
  }
}

TEST_CASE("a device's Ewald sums agree with the host's") {
  for (const EwaldCase& c : ewald_cases) {
    INFO(c.name);
    CHECK(ewald_error(detail::thrust_summation(), c, 300) < c.bound());
  }
}

TEST_CASE("a device's FMM meets its tolerance") {
  for (const FmmCase& c : fmm_cases) {
    INFO(c.name);
    const double error = fmm_error(detail::thrust_summation(), c, 8000);
    CHECK(error < c.tolerance);
    CHECK(error > 1e-9);  // or it would have used no expansion
  }
}

TEST_CASE("a device takes the FMM only for a large sum with a tolerance") {
  CHECK(detail::device_takes_fmm(500'000, 500'000, Precision::full, 1e-4));
  CHECK(!detail::device_takes_fmm(500'000, 500'000, Precision::full, 0));
  CHECK(!detail::device_takes_fmm(10'000, 10'000, Precision::full, 1e-4));
  const auto given = detail::Backends::on_one_rank(detail::thrust_summation());
  CHECK(given.device_tolerance == 0);
  CHECK(given.at_tolerance(1e-4).device_tolerance == 1e-4);
  struct Derived : detail::DeviceBackend {};
  const auto derived = detail::Backends::on_one_rank(Derived{detail::thrust_summation()});
  CHECK((derived.at_tolerance == nullptr && derived.executor.device() == nullptr));
}

TEST_CASE("a large cloud beside a wall takes the device's FMM, and gets the host's flow") {
  const std::vector<Capsule> cloud =
      suspension(700, 0.05, {.shape = Ellipsoid{1, 0.8, 0.7}, .inflation = 0.1}, 0.5);
  const auto velocity = [&](const auto& backend) {
    return Simulation(cloud, {.flow = Shear{0}, .wall = -1.5},
                      {.resolution = 8, .tolerance = 5e-7, .estimate_error = false}, backend)
        .snapshot(0)
        .velocity;
  };
  const detail::DeviceBackend device = detail::thrust_summation();
  CHECK(relative_error(velocity(device), velocity(Automatic{})) < 1e-5);
  CHECK(device.traffic().pairs < 1e9);  // a direct sum would have over 1e10
}

TEST_CASE("in a box and in a tube a device gives the host's flow, and a run resumes on either") {
  const std::vector<Capsule> capsules{{.center = {-1.1, 0.2, 0}, .viscosity_ratio = 3},
                                      {.center = {1.2, -0.1, 0.2}, .inflation = 0.1}};
  const Numerics numerics{.resolution = 8, .tolerance = 1e-4, .estimate_error = false};
  const Vectors probes{{0, 1.5, 0.3}, {3, -0.4, 0}};
  for (const Fluid& fluid : {Fluid{.flow = Shear{1}, .domain = Periodic{{5, 4, 4}}},
                             Fluid{.flow = PressureDriven{.mean_speed = 1}, .domain = Tube{2.5}}}) {
    Simulation first(capsules, fluid, numerics, detail::thrust_summation());
    first.step(1);
    const detail::SavedState saved = detail::Internals::of(first)->save();
    const auto next_flow = [&](auto&& simulation) {
      detail::Internals::of(simulation)->restore(saved);
      simulation.step(1.1 * simulation.time());
      return detail::joined(simulation.snapshot(0).velocity, simulation.velocity_at(probes));
    };
    const Vectors flow = next_flow(first);
    CHECK(flow == next_flow(Simulation(capsules, fluid, numerics, detail::thrust_summation())));
    CHECK(relative_error(flow, next_flow(Simulation(capsules, fluid, numerics))) < 1e-4);
  }
}

TEST_CASE("an evaluation's launches do not grow with the capsules") {
  const auto launches = [](Index count) {
    const detail::DeviceBackend device = detail::thrust_summation();
    Simulation simulation(suspension(count, 0.1, {.inflation = 0.1}),
                          {.flow = Shear{0}, .wall = -1.05}, {.resolution = 6}, device);
    detail::Model& model = *detail::Internals::of(simulation);
    model.evaluate();
    const detail::Traffic before = device.traffic();
    model.evaluate();
    const detail::Traffic used = device.traffic() - before;
    CHECK(used.allocations == 0);
    return used.launches;
  };
  CHECK(launches(40) == launches(120));
}

TEST_CASE("a step copies under 100 bytes for each capsule") {
  const Fluid shear{.flow = Shear{1}};
  for (const Fluid& fluid : {shear, Fluid{.flow = Shear{1}, .wall = 0},
                             Fluid{.flow = Shear{1}, .domain = Periodic{{30, 8, 8}}}}) {
    const auto bytes = [&](Index count) { return step_traffic(row_of(count), fluid).bytes; };
    CHECK(bytes(10) - bytes(2) < 8 * 100);
  }
}

TEST_CASE("in a duct the shapes stay on the device too") {
  const Fluid fluid{.flow = PressureDriven{}, .domain = Tube{4}};
  const StepTraffic few = step_traffic(row_of(2), fluid), more = step_traffic(row_of(4), fluid);
  CHECK(more.bytes - few.bytes < 2 * (100 + 150 * more.evaluations));
}

TEST_CASE("a device gives the host's flow for a train of several groups in a periodic vessel") {
  std::vector<Capsule> train = row_of(3);
  for (Capsule& capsule : train) capsule.center = {40 + 1.5 * capsule.center.x(), 0.1, 0};
  train[1] = {.center = train[1].center, .viscosity_ratio = INFINITY, .resolution = 10};
  const Fluid fluid{.flow = PressureDriven{}, .domain = Vessel{{{0, 2}, {6, 1.7}, {12, 2}}, 16}};
  const auto velocity = [&](const auto& backend) {
    return Simulation(train, fluid,
                      {.resolution = 8,
                       .tolerance = 1e-5,
                       .estimate_error = false,
                       .wall_tolerance = 1e-3},
                      backend)
        .snapshot(1)
        .velocity;
  };
  CHECK(relative_error(velocity(detail::thrust_summation()), velocity(Cpu{})) < 2e-4);
}

TEST_CASE("a user's flow and law run beside a device") {
  const auto law = [](double i1, double i2) { return NeoHookean{}(i1, i2); };
  const auto shape = [&](const auto& backend) {
    const Fluid fluid{.flow = [](const Vector3& x, double t) { return Vector3(t + x.y(), 0, 0); }};
    Simulation simulation({{.law = law, .inflation = 0.1}, {.center = {2.5, 0.3, 0}}}, fluid,
                          {.resolution = 8, .tolerance = 1e-7, .estimate_error = false}, backend);
    simulation.advance_to(0.05);
    return simulation.snapshot(0).positions;
  };
  CHECK(relative_error(shape(detail::thrust_summation()), shape(Cpu{})) < 1e-7);
}

}  // namespace pouflow::testing
#endif
