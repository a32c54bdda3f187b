#include "pouflow/io/checkpoint/saved_start.hpp"
#include "pouflow/io/run.hpp"
#include "pouflow/setup/placement.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/scratch.hpp"

// Rotations, flows and forces that vary in time, and starts from a saved state.
namespace pouflow::testing {
namespace {

const Numerics rough_grid{.resolution = 10, .tolerance = 1e-8, .estimate_error = false};

/// How far a uniform flow of speed one, so modulated, carries a capsule.
double carried(const Modulation& modulation, double time) {
  Simulation simulation(
      Capsule{}, {.flow = LinearFlow{.velocity = {1, 0, 0}}, .modulation = modulation}, rough_grid);
  simulation.advance_to(time);
  return simulation.measures().centroid.x();
}

}  // namespace

TEST_CASE("a modulated flow carries a capsule by its integral") {
  CHECK_THAT(carried(Sine{.period = 2, .amplitude = 3, .mean = 0.5}, 1),
             WithinAbs(0.5 + 6 / detail::pi, 1e-6));
  CHECK_THAT(carried(Ramp{0.2, 0.7, 1, 3}, 1), WithinAbs(0.2 + 1 + 0.9, 1e-9));
  // A pulse that is far shorter than the steps around it.
  CHECK_THAT(carried(TimeTable{{{0.5, 0}, {0.5, 100}, {0.501, 100}, {0.501, 0}}}, 1),
             WithinAbs(0.1, 1e-9));
  CHECK_THAT(carried([](double t) { return t * t; }, 1), WithinAbs(1.0 / 3, 1e-9));
}

TEST_CASE("a fast sine is not stepped over") {
  Simulation simulation(Capsule{}, {.flow = Shear{1}, .modulation = Sine{.period = 0.01}},
                        rough_grid);
  simulation.advance_to(0.055);
  CHECK_THAT(simulation.measures().taylor_deformation, WithinRel(0.5 * 0.01 / detail::pi, 0.02));
}

TEST_CASE("a bad modulation is refused") {
  CHECK_THROWS_WITH(Modulation(Sine{.period = 0}), ContainsSubstring("period"));
  CHECK_THROWS_WITH(Modulation(Ramp{2, 1}), ContainsSubstring("end_time"));
  CHECK_THROWS_WITH(Modulation(TimeTable{}), ContainsSubstring("points"));
  CHECK_THROWS_WITH(Modulation(TimeTable{{{1, 0}, {0, 1}}}), ContainsSubstring("must not fall"));
}

TEST_CASE("a turned capsule moves as one that was made so") {
  const Vector3 center(1, 2, 3);
  Simulation turned({.shape = Spheroid{1, 1.3, {1, 0, 0}},
                     .center = center,
                     .stress_free_shape = Spheroid{1, 1.1, {1, 0, 0}},
                     .rotation = {0, 0, 0.5}},
                    {Shear{1}}, {.resolution = 16, .estimate_error = false});
  const Vector3 axis(std::cos(0.5), std::sin(0.5), 0);
  Simulation made({.shape = Spheroid{1, 1.3, axis},
                   .center = center,
                   .stress_free_shape = Spheroid{1, 1.1, axis}},
                  {Shear{1}}, {.resolution = 16, .estimate_error = false});
  CHECK_THAT(turned.measures().inclination, WithinAbs(0.5, 1e-6));
  for (auto* simulation : {&turned, &made}) simulation->advance_to(0.3);
  CHECK(row_error(turned.measures(), as_row(0, made.measures())) < 1e-4);
}

TEST_CASE("random orientations are uniform, and leave the places as they were") {
  Placement placement{.count = 2000, .high = {100, 100, 100}};
  const std::vector<Capsule> same = scatter({.shape = RedCell{}}, placement);
  placement.orientation = Orientation::random;
  const std::vector<Capsule> turned = scatter({.shape = RedCell{}}, placement);
  CHECK(std::ranges::equal(same, turned, {}, &Capsule::center, &Capsule::center));
  // Over all rotations, each entry of the matrix has the mean 0 and the mean square 1/3.
  Eigen::Array33d mean = Eigen::Array33d::Zero();
  Eigen::Array33d square = mean;
  for (const Capsule& capsule : turned) {
    const Eigen::Array33d matrix = detail::rotation_matrix(capsule.rotation).array();
    mean += matrix / 2000;
    square += matrix * matrix / 2000;
  }
  CHECK(worst(mean) < 0.05);
  CHECK(worst(square - 1.0 / 3) < 0.03);
}

TEST_CASE("a start from a saved stretch is the same as a release") {
  const Scratch file;
  const Capsule free{.shape = Ellipsoid{1.1, 1.1, 0.7},
                     .law = Skalak{1, INFINITY},
                     .bending_modulus = 0.02,
                     .membrane_shear_viscosity = 1};
  Capsule held = free;
  const Ramp release{0.5, 0.5, 1, 0};
  held.patches = {{{1, 0, 0}, {2, 0, 0}, 0.6, release}, {{-1, 0, 0}, {-2, 0, 0}, 0.6, release}};
  const Numerics numerics{.resolution = 12, .estimate_error = false};
  Simulation whole(held, {}, numerics);
  whole.advance_to(0.5);
  const double stretched = whole.measures().taylor_deformation;
  save_checkpoint(whole, file.path);
  whole.advance_to(1.5);
  REQUIRE(whole.measures().taylor_deformation < stretched - 0.005);

  Simulation second(free, {}, numerics);
  start_from(second, file.path);
  CHECK(second.time() == 0);
  second.advance_to(1);
  CHECK(row_error(second.measures(), as_row(0, whole.measures())) < 2e-5);

  Simulation larger({.shape = Sphere{2}}, {}, numerics);
  CHECK_THROWS_WITH(start_from(larger, file.path), ContainsSubstring("volume"));
  CHECK_THAT(larger.measures().area, WithinRel(16 * detail::pi, 1e-4));
}

}  // namespace pouflow::testing
