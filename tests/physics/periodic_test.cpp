#include <complex>
#include <random>

#include "pouflow/analysis/ambient_rates.hpp"
#include "pouflow/analysis/time_average.hpp"
#include "pouflow/domain/choice.hpp"
#include "pouflow/domain/ducts/hele_shaw.hpp"
#include "pouflow/io/checkpoint/saved_start.hpp"
#include "pouflow/parallel/distributed_ewald.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"
#include "support/lattices.hpp"
#include "support/scratch.hpp"

namespace pouflow::testing {
namespace {

using detail::EwaldParameters;
using detail::Lattice;

constexpr Numerics small_grid{.resolution = 12, .tolerance = 1e-7, .estimate_error = false};

Vectors ewald_sum(const Lattice& lattice, const EwaldParameters& parameters, const Vectors& points,
                  const detail::EwaldStrengths& strengths) {
  const detail::Communicator alone;
  return detail::DistributedEwald(lattice, parameters, points, points, alone,
                                  Precision::full)(strengths);
}

/// Three kinds that are out of balance. In a cell of about four radii they are near each other, and
/// near images.
std::vector<Capsule> three_kinds() {
  return {{.shape = Ellipsoid{1, 0.8, 0.9},
           .center = {-1.1, 0.5, 0.1},
           .stress_free_shape = Sphere{0.9},
           .viscosity_ratio = 3},
          {.shape = Sphere{0.6},
           .center = {0.9, -0.6, 0.7},
           .viscosity_ratio = INFINITY,
           .density_difference = 1},
          {.shape = Sphere{0.7},
           .center = {1.2, 0.6, -0.6},
           .inflation = 0.05,
           .density_difference = -1}};
}

std::vector<Capsule> with_copies(std::vector<Capsule> capsules,
                                 const std::vector<Vector3>& shifts) {
  const std::vector<Capsule> originals = capsules;
  for (const Vector3& shift : shifts) {
    for (const Capsule& original : originals) capsules.emplace_back(original).center += shift;
  }
  return capsules;
}

/// Over the capsules of the first, in their velocities and stresslets.
double largest_difference(Simulation<>& few, Simulation<>& many) {
  const std::vector<Diagnostics> a = few.diagnostics();
  const std::vector<Diagnostics> b = many.diagnostics();
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    largest = worse(largest, (a[i].velocity - b[i].velocity).norm());
    largest = worse(largest, (a[i].stresslet - b[i].stresslet).norm() / 10);
  }
  return largest;
}

Fluid sheared_box(const Vector3& size) {
  return {.flow = Shear{1}, .gravity = {0.3, -1, 0.2}, .domain = Periodic{size}};
}

TEST_CASE("a line's FFT is the discrete Fourier transform, for each mix of factors") {
  using namespace detail;
  const int n = GENERATE(1, 2, 3, 4, 5, 8, 18, 50, 120);
  const Vectors real = random_vectors(n, 1), imaginary = random_vectors(n, 2);
  const LineFft fft(n);
  LineFft::Line line = fft.line(), spare = fft.line();
  for (int j = 0; j < n; ++j)
    line[j] = {quad_at(real.data(), j, real.rows()),
               quad_at(imaginary.data(), j, imaginary.rows())};
  fft.forward(line, spare);
  for (int k = 0; k < n; ++k) {
    std::complex<double> sum = 0;
    for (int j = 0; j < n; ++j)
      sum += std::polar(1.0, -2 * pi * j * k / n) * std::complex(real(j, 1), imaginary(j, 1));
    CHECK(std::hypot(line[k].real[1] - sum.real(), line[k].imaginary[1] - sum.imag()) < 1e-11);
  }
  fft.backward(line, spare);
  for (int j = 0; j < n; ++j) CHECK(std::abs(line[j].imaginary[2] / n - imaginary(j, 2)) < 1e-14);
}

TEST_CASE("a lattice of Stokeslets has Hasimoto's constant") {
  const Lattice lattice(Vector3::Constant(2));
  const Vectors force = Vector3(1, -2, 3).transpose();
  const Vectors flow = ewald_sum(lattice, EwaldParameters::choose(1e-8, lattice, 1),
                                 Vector3(0.3, 7.1, -0.2).transpose(), {true, false, force});
  CHECK(relative_error(flow, Vectors(-4.0 / 3 * 2.837297479 / 2 * force)) < 1e-7);
}

TEST_CASE("an Ewald sum meets its tolerance with any split, box and slide") {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> uniform(0, 1);
  const detail::SourceSet s = points_on_spheres(6, 100, 0.1);
  const detail::EwaldStrengths strengths{true, true, s.strengths + s.normals,
                                         s.points.array().sin(), s.normals};
  for (const double tolerance : {1e-2, 1e-3, 1e-5, 1e-7}) {
    const Lattice lattice(
        {3 + 9 * uniform(random), 3 + 9 * uniform(random), 3 + 9 * uniform(random)},
        40 * uniform(random));
    const Vectors exact =
        ewald_sum(lattice, EwaldParameters::choose(1e-9, lattice, 600), s.points, strengths);
    for (const double factor : {0.6, 1.0, 2.5}) {
      EwaldParameters parameters = EwaldParameters::choose(tolerance, lattice, 600);
      parameters.cutoff *= factor;
      CAPTURE(tolerance, factor);
      CHECK((ewald_sum(lattice, parameters, s.points, strengths) - exact).norm() <
            tolerance * exact.norm());
    }
  }
}

TEST_CASE("a sheared lattice matches the independent solver", "[reference]") {
  CHECK(lattice_shear_error({.estimate_error = false}) < 3e-4);
  CHECK(lattice_shear_error({.estimate_error = false, .accuracy = 1e-4}) < 3e-4);
}

TEST_CASE("rigid spheres in a cubic lattice have the exact drag and viscosity") {
  for (const auto& [name, exact, computed] : rigid_lattice_table({.resolution = 16})) {
    CAPTURE(name);
    CHECK(std::abs(computed / exact - 1) < 1e-4);
  }
}

TEST_CASE("a periodic flow does not depend on where the box is, or on doubling it") {
  const Vector3 size(4.4, 3.1, 3.3);
  Simulation<> simulation(three_kinds(), sheared_box(size), small_grid);
  const Vector3 shift(1.7, -1.3, 25.2);
  std::vector<Capsule> moved = three_kinds();
  for (Capsule& capsule : moved) capsule.center += shift;
  Fluid fluid = sheared_box(size);
  fluid.flow = LinearFlow{Vector3::UnitX() * Vector3::UnitY().transpose(), {-shift.y(), 0, 0}};
  Simulation<> shifted(moved, fluid, small_grid);
  Simulation<> doubled(with_copies(three_kinds(), {{0, size.y(), 0}}),
                       sheared_box({size.x(), 2 * size.y(), size.z()}), small_grid);
  for (Simulation<>* each : {&simulation, &shifted, &doubled}) each->advance_to(0.1);
  CHECK(largest_difference(simulation, shifted) < 1e-5);
  CHECK(largest_difference(simulation, doubled) < 1e-5);
  CHECK(std::abs(simulation.flow_diagnostics().relative_viscosity -
                 doubled.flow_diagnostics().relative_viscosity) < 1e-5);
}

TEST_CASE("nothing jumps when the lattice is mapped back, or a capsule leaves the box") {
  Simulation simulation({.center = {1, 1, 0}, .law = Skalak{3, 1}},
                        {.flow = Shear{1}, .domain = cube(3)}, small_grid);
  std::vector<Diagnostics> rows;
  for (const double time : {0.499, 0.4999999, 0.5000001, 0.501}) {
    simulation.advance_to(time);
    rows.push_back(simulation.diagnostics()[0]);
    CHECK(std::abs(rows.back().centroid.x() - 1 - time) < 1e-6);
  }
  CHECK((rows[2].stresslet - rows[1].stresslet).norm() < 1e-5);
  CHECK((rows[3].stresslet - rows[0].stresslet).norm() > 1e-2);
}

TEST_CASE("the images slide with a modulated flow") {
  // A rigid sphere has no memory, so its stresslet follows from the strain and its rate.
  const Capsule sphere{.viscosity_ratio = INFINITY};
  Simulation steady(sphere, {.flow = Shear{1}, .domain = cube(2.8)}, small_grid);
  Simulation varying(
      sphere,
      {.flow = Shear{1}, .modulation = [](double t) { return 3 * t * t; }, .domain = cube(2.8)},
      small_grid);
  const double aligned = steady.flow_diagnostics().relative_viscosity;
  CHECK(varying.flow_diagnostics().relative_viscosity == 0);
  steady.advance_to(0.343);
  varying.advance_to(0.7);
  const FlowDiagnostics expected = steady.flow_diagnostics();
  CHECK(std::abs(expected.relative_viscosity - aligned) > 0.01);
  CHECK(std::abs(varying.flow_diagnostics().relative_viscosity - expected.relative_viscosity) <
        1e-5);
  CHECK(std::abs(varying.flow_diagnostics().shear_rate - 1.47) < 1e-12);
}

TEST_CASE("a saved start keeps the slide of its lattice") {
  const Scratch folder;
  std::filesystem::create_directories(folder.path);
  const auto make = [] {
    return Simulation<>(three_kinds(), sheared_box({4.4, 3.1, 3.3}),
                        {.resolution = 8, .tolerance = 1e-5, .estimate_error = false});
  };
  Simulation<> first = make();
  first.advance_to(0.2);
  save_checkpoint(first, folder.path / "saved.bin");
  Simulation<> second = make();
  start_from(second, folder.path / "saved.bin");
  CHECK(largest_difference(first, second) < 1e-4);
}

TEST_CASE(
    "the fluid in a box repeats, sticks to the capsules, and has no mean but the ambient one") {
  const Vector3 size(4.4, 3.1, 3.3);
  Simulation<> simulation(three_kinds(), sheared_box(size),
                          {.resolution = 16, .estimate_error = false});
  simulation.advance_to(0.02);
  const Vectors points = 2 * random_vectors(60, 3);
  const Vector3 image(0.02 * size.y() - 3 * size.x(), size.y(), size.z());
  const Vectors there = simulation.velocity_at(points.rowwise() + image.transpose());
  CHECK(relative_error(Vectors(there.rowwise() - Vector3(size.y(), 0, 0).transpose()),
                       simulation.velocity_at(points)) < 1e-5);
  for (Index i = 0; i < 3; ++i) {
    const Snapshot s = simulation.snapshot(i);
    CHECK(relative_error(simulation.velocity_at(every(17, s.positions + 1e-7 * s.normals)),
                         every(17, s.velocity)) < 5e-3);
  }
  constexpr int n = 14;
  Vectors grid(n * n * n, 3);
  for (int i = 0; i < grid.rows(); ++i) {
    const Eigen::Array3i steps(i % n, i / n % n, i / (n * n));
    grid.row(i) = size.array() * ((steps.cast<double>() + 0.5) / n - 0.5);
  }
  CHECK(simulation.velocity_at(grid).colwise().mean().norm() < 1e-3);
}

TEST_CASE("the fluid's velocity is smooth at the sources of a periodic sum") {
  for (const Confinement& domain : {Confinement(cube(3)), Confinement(Tube{1.6, 3})}) {
    Simulation simulation({.stress_free_shape = Ellipsoid{0.7, 1, 0.9}}, {.domain = domain},
                          {.resolution = 16});
    const Vectors sources = every(23, detail::GaussGrid(detail::Harmonics(15), 17, 4).points());
    const Vectors at_sources = simulation.velocity_at(sources);
    CHECK(relative_error(simulation.velocity_at((1 + 1e-9) * sources), at_sources) < 1e-5);
    CHECK(relative_error(simulation.velocity_at(1.004 * sources), at_sources) < 5e-2);
  }
}

TEST_CASE("a periodic duct is the middle of a long train") {
  constexpr double period = 4.6;
  const Vector3 step(period, 0, 0);
  const auto check = [&](const Confinement& periodic, const Confinement& endless,
                         const std::vector<Capsule>& capsules, const std::vector<Vector3>& shifts,
                         double tolerance) {
    CAPTURE(shifts.size(), tolerance);
    const Numerics numerics{
        .resolution = 10, .tolerance = 1e-5, .estimate_error = false, .wall_tolerance = tolerance};
    const auto driven = [](const Confinement& domain) {
      return Fluid{.flow = PressureDriven{1}, .gravity = {1, 0.5, 0}, .domain = domain};
    };
    Simulation<> cell(capsules, driven(periodic), numerics);
    Simulation<> train(with_copies(capsules, shifts), driven(endless), numerics);
    CHECK(largest_difference(cell, train) < 1e-3);
    const Vectors points = random_vectors(20, 1);
    CHECK(relative_error(cell.velocity_at(points.rowwise() + 7 * step.transpose()),
                         train.velocity_at(points)) < 1e-3);
  };
  check(Tube{1.8, period}, Tube{1.8}, three_kinds(), {-step, step, -2 * step, 2 * step}, 1e-4);
  const std::vector<Capsule> one{{.center = {1, 0.1, 0}, .density_difference = 1}};
  check(Channel{1.6, 1.7, period}, Channel{1.6, 1.7}, one, {-step, step}, 1e-4);
  const auto bumps = [&](int first, int last) {
    std::vector<std::array<double, 2>> profile;
    for (int k = first; k <= last; ++k) {
      const double x = k * period;
      profile.insert(profile.end(), {{x, 2.0}, {x + 2, 1.8}, {x + 4, 2.0}, {x + 4.3, 2.0}});
    }
    return profile;
  };
  check(Vessel{bumps(0, 0), period}, Vessel{bumps(-2, 1)}, one, {-step, step}, 1e-3);
}

TEST_CASE("sparse spheres in a tube have the exact viscosity, haematocrits and cell-free layer") {
  constexpr double radius = 2, period = 20;
  Simulation simulation(
      {.viscosity_ratio = INFINITY},
      {.flow = PressureDriven{0.7}, .viscosity = 3, .domain = Tube{radius, period}},
      {.resolution = 16});
  const FlowDiagnostics d = simulation.flow_diagnostics();
  CHECK(std::abs(d.volume_fraction * 60 - 1) < 1e-9);
  CHECK(std::abs(d.discharge_haematocrit * 60 / 1.67985 - 1) < 1e-4);
  CHECK(std::abs((d.relative_viscosity - 1) * 8 * period / radius / 0.521839 - 1) < 1e-3);
  CHECK(d.apparent_viscosity == 3 * d.relative_viscosity);
  const double mean_distance = (std::hypot(period / 2, radius) +
                                radius * radius / (period / 2) * std::asinh(period / 2 / radius)) /
                               2;
  CHECK(std::abs(d.cell_free_layer / (mean_distance - 1) - 1) < 1e-3);
}

TEST_CASE("the pressure drop in a periodic duct is that of the reciprocal theorem") {
  // A small sphere that a weight pulls at the centre adds -weight * (speed there) / (flow rate).
  const Capsule small{.shape = Sphere{0.05}, .inflation = 0.01, .density_difference = 1};
  const double weight = 4 * detail::pi / 3 * std::pow(0.05, 3);
  struct Duct {
    Confinement walls;
    double section, center_speed, empty_drop;
  };
  for (const Duct& duct :
       {Duct{Slit{1, {3, 4}}, 8, 1.5, 3 * 3}, Duct{Channel{1, 1, 3}, 4, 2.09626, 3 * 7.11354}}) {
    Simulation simulation(
        small, {.flow = PressureDriven{1e-3}, .gravity = {1, 0, 0}, .domain = duct.walls},
        {.resolution = 12, .wall_tolerance = 1e-5});
    const FlowDiagnostics d = simulation.flow_diagnostics();
    CHECK(std::abs(d.extra_pressure_drop * duct.section / (weight * duct.center_speed) + 1) < 3e-3);
    CHECK(std::abs(d.extra_pressure_drop / (d.relative_viscosity - 1) / (1e-3 * duct.empty_drop) -
                   1) < 1e-5);
  }
}

TEST_CASE("a periodic slit holds its flow rate, and does not depend on doubling its cell") {
  const auto slit = [](double length) {
    return Fluid{.flow = Shear{1}, .gravity = {3, 0.5, 2}, .domain = Slit{1.6, {length, 3.5}}};
  };
  const Numerics numerics{
      .resolution = 10, .tolerance = 1e-5, .estimate_error = false, .wall_tolerance = 1e-4};
  Simulation<> cell(three_kinds(), slit(5), numerics);
  Simulation<> doubled(with_copies(three_kinds(), {{5, 0, 0}}), slit(10), numerics);
  CHECK(largest_difference(cell, doubled) < 3e-4);
  const FlowDiagnostics one = cell.flow_diagnostics(), two = doubled.flow_diagnostics();
  CHECK(std::abs(one.shear_rate - 1) < 1e-12);
  CHECK(std::abs(two.relative_viscosity / one.relative_viscosity - 1) < 1e-4);
  CHECK(std::abs(two.extra_pressure_drop / one.extra_pressure_drop - 2) < 2e-3);
  Vectors section(40 * 12, 3);
  for (int i = 0; i < section.rows(); ++i) {
    const int layer = i / 12;
    section.row(i) << 2.4, 1.6 * (layer - 19.5) / 20, 3.5 * (i % 12) / 12;
  }
  const Vectors flow = cell.velocity_at(section);
  CHECK((flow.col(0) - section.col(1)).cwiseAbs().maxCoeff() > 0.05);
  CHECK(std::abs(flow.col(0).mean()) < 1e-4);
}

TEST_CASE("the far field of a square lattice in a slit has Eisenstein's sum") {
  // Weierstrass's function is 1 / w^2 + 3 G4 w^2 + 7 G8 w^6 + ..., with G8 = 3 G4^2 / 7.
  constexpr double g4 = 3.1512120021539;
  detail::Arena arena{detail::Executor()};
  const auto flow = detail::HeleShawFlow::of(1, 1 / 1.5, 0.01, Lattice({1, 0, 1}), arena);
  const std::array<double, 2> moments{1, 0};
  std::vector<detail::Planar> inner(flow.inner_terms);
  for (Index m = 0; m < flow.inner_terms; ++m) inner[m] = flow.inner_term(moments.data(), m);
  const std::complex<double> w(0.1, 0.05);
  const Vector3 u = flow.velocity({w.real() + 3, 0, w.imag()}, moments.data(), inner.data());
  // The mean flow, pi, has been taken off.
  CHECK(std::abs(std::complex(u.x() + detail::pi, -u.z()) -
                 (1.0 / (w * w) + 3 * g4 * w * w + 3 * g4 * g4 * std::pow(w, 6))) < 1e-7);
}

TEST_CASE("what does not fit a periodic domain is refused") {
  const auto make = [](const Fluid& fluid) { return Simulation(Capsule{}, fluid, small_grid); };
  CHECK_THROWS_WITH(make({.domain = Periodic{{3, 1.9, 3}}}),
                    ContainsSubstring("period along y, 1.9, is too small"));
  CHECK_THROWS_WITH(make({.domain = cube(1e-9)}), ContainsSubstring("too small"));
  CHECK_THROWS_WITH(make({.domain = Tube{2, 1.5}}), ContainsSubstring("too small"));
  CHECK_THROWS_WITH(make({.flow = PlanarExtension{}, .domain = cube(3)}),
                    ContainsSubstring("does not repeat along x"));
  CHECK_THROWS_WITH(make({.flow = PressureDriven{}, .domain = cube(3)}),
                    ContainsSubstring("a tube, slit"));
  CHECK_THROWS_WITH(make({.wall = -2, .domain = cube(3)}), ContainsSubstring("plane wall"));
  CHECK_THROWS_WITH(make({.domain = Vessel{{{0, 2}, {5, 3}}, 6}}),
                    ContainsSubstring("first radius"));
  CHECK_THROWS_WITH(make({.domain = Slit{2, {3, 0}}}), ContainsSubstring("period"));
  CHECK_THROWS_WITH(make({.flow = PlanarExtension{}, .modulation = Sine{}, .domain = cube(3)}),
                    ContainsSubstring("does not repeat along x"));
  for (const Confinement& wide : std::vector<Confinement>{
           Slit{200, {2.5, 2.5}}, Tube{1e4, 2.5}, Channel{1e4, 1e3, 2.5}, Vessel{{{0, 1e4}}, 2.5}})
    CHECK_THROWS_WITH(make({.domain = wide}), ContainsSubstring("too short for so wide"));
  CHECK_THROWS_WITH(make({.domain = Vessel{{{0, 3}, {4e6, 2}, {8e6, 3}}, 1e7}}),
                    ContainsSubstring("shorten the profile"));
}

TEST_CASE("a constriction adds the same drop of pressure in any long period") {
  const auto added = [](double period) {
    const auto duct = detail::make_domain(Vessel{{{10, 3}, {16, 2}, {22, 3}}, period}, {}, {1e-3});
    return detail::unit_pressure_drop(*duct) - 8 * period / 9;
  };
  const double in_short = added(60);
  CHECK(in_short > 15);
  for (const double period : {1e4, 1e7}) CHECK_THAT(added(period), WithinRel(in_short, 1e-4));
}

TEST_CASE("a regression finds both parts of a noisy oscillation, with their error bars") {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  double actual = 0, claimed = 0;  // sums of squares
  for (int trial = 0; trial < 1000; ++trial) {
    std::vector<double> times, signal, sines, cosines;
    for (int i = 0; i < 300; ++i) {  // 1.4 periods
      times.push_back(0.03 * i);
      sines.push_back(std::sin(times.back()));
      cosines.push_back(std::cos(times.back()));
      signal.push_back(2 * sines.back() - 3 * cosines.back() + 0.1 * normal(random));
    }
    const auto [a, b] = detail::time_regression(times, signal, sines, cosines);
    actual += std::pow(a.mean - 2, 2) + std::pow(b.mean + 3, 2);
    claimed += std::pow(a.standard_error, 2) + std::pow(b.standard_error, 2);
  }
  // Least squares leaves each factor an error of 0.1 sqrt(2 / 300).
  CHECK_THAT(std::sqrt(actual / 2000), WithinRel(0.00816, 0.05));
  CHECK_THAT(std::sqrt(claimed), WithinRel(std::sqrt(actual), 0.1));
}

TEST_CASE("the error bar of a time average holds for a correlated signal") {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  int within = 0;
  for (int trial = 0; trial < 400; ++trial) {
    std::vector<double> times, values;
    double x = normal(random);
    for (int i = 0; i < 300; ++i) {
      x = 0.8 * x + 0.6 * normal(random);
      times.push_back(0.1 * i);
      values.push_back(5 + x);
    }
    const TimeAverage average = time_average(times, values);
    within += std::abs(average.mean - 5) < average.standard_error ? 1 : 0;
  }
  CHECK(std::abs(within / 400.0 - 0.68) < 0.07);
  CHECK(time_average({0, 1, 4}, {0, 1, 4}).mean == 2);
  CHECK_THROWS_AS(time_average({0}, {1}), InputError);
}

}  // namespace
}  // namespace pouflow::testing
