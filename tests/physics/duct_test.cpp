#include <random>

#include "pouflow/discretization/cache.hpp"
#include "pouflow/domain/choice.hpp"
#include "pouflow/domain/ducts/container/ring_levels.hpp"
#include "pouflow/domain/ducts/profile.hpp"
#include "pouflow/setup/cells.hpp"
#include "pouflow/setup/placement.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"
#include "support/ducts.hpp"

namespace pouflow::testing {
namespace {

Numerics on_grid(int m) { return {.resolution = m, .estimate_error = false}; }

const std::vector<Confinement>& all_walls() {
  static const std::vector<Confinement> walls{Tube{1.6}, Slit{1.4}, Channel{1.5, 1.9},
                                              gaussian_constriction()};
  return walls;
}

/// Capsules that are out of balance, of three kinds, off the axis, and far enough apart to lie in
/// different windows.
std::vector<Capsule> mixed_train() {
  return {{.shape = Ellipsoid{1, 0.8, 0.9},
           .center = {-2.4, 0.3, 0.1},
           .stress_free_shape = Sphere{0.9},
           .viscosity_ratio = 3},
          {.shape = Sphere{0.7},
           .center = {0.2, -0.2, 0.1},
           .viscosity_ratio = INFINITY,
           .density_difference = 1},
          {.center = {3.1, 0, -0.2}, .inflation = 0.05, .density_difference = -1}};
}

Vectors points_on_walls(const Confinement& walls, double from, double to) {
  const auto domain = detail::make_domain(walls, {});
  Vectors points(200, 3);
  for (Index i = 0; i < points.rows(); ++i) {
    const auto k = static_cast<double>(i);
    const Vector3 x(std::lerp(from, to, k / 200), 1.1 * std::cos(2.4 * k), 1.1 * std::sin(2.4 * k));
    const auto wall = *domain->nearest_wall(x);
    points.row(i) = x - (1 - 1e-9) * wall.distance * wall.normal;
  }
  return points;
}

/// Through the section of a tube or vessel at x, by Gauss's rule in r^2.
double flow_rate(Simulation<>& simulation, double x, double radius) {
  constexpr std::array nodes{0.0337652429, 0.1693953068, 0.3806904070};
  constexpr std::array weights{0.0856622462, 0.1803807865, 0.2339569673};
  Vectors points(96, 3);
  Scalars areas(96);
  for (int i = 0; i < 96; ++i) {
    const double r = radius * std::sqrt(i % 6 < 3 ? nodes[i % 3] : 1 - nodes[i % 3]);
    const int spoke = i / 6;
    points.row(i) << x, r * std::cos(spoke * detail::pi / 8), r * std::sin(spoke * detail::pi / 8);
    areas[i] = weights[i % 3] * detail::pi * radius * radius / 16;
  }
  return simulation.velocity_at(points).col(0).dot(areas);
}

}  // namespace

TEST_CASE("capsules between walls match the independent solver", "[reference]") {
  for (const auto& [name, c] : duct_reference_cases()) {
    INFO(name);
    Simulation simulation(c.capsules, c.fluid, on_grid(24));
    for (const auto& row : reference(name))
      CHECK(duct_row_error(simulation, row) < std::max(3e-4, row.back()));
  }
}

TEST_CASE("a rigid sphere between walls has the exact drag, speed and pressure drop") {
  for (const auto& [name, exact, computed] : rigid_sphere_table(on_grid(24))) {
    INFO(name);
    CHECK_THAT(computed, WithinRel(exact, 1e-4));
  }
}

TEST_CASE("a rigid spheroid follows Jeffery's orbit") { CHECK(jeffery_error(on_grid(24)) < 1e-4); }

TEST_CASE("a rigid sphere has Einstein's stresslet, and turns as one piece") {
  Simulation simulation({.viscosity_ratio = INFINITY}, {.flow = Shear{1}, .viscosity = 2},
                        on_grid(16));
  CHECK_THAT(simulation.diagnostics()[0].stresslet(0, 1), WithinRel(20 * detail::pi / 3, 1e-4));
  const Vectors inside = simulation.velocity_at(detail::one_row({0.3, 0.4, 0.1}));
  CHECK((inside.row(0) - Eigen::RowVector3d(0.2, -0.15, 0)).norm() < 1e-4);
}

TEST_CASE("a rigid sphere that settles on a wall does not cross it") {
  Simulation simulation(
      {.center = {0, -0.5, 0}, .viscosity_ratio = INFINITY, .density_difference = 1},
      {.gravity = {0, -4.5, 0}, .domain = Slit{2}},
      {.resolution = 10, .tolerance = 1e-4, .estimate_error = false});
  simulation.advance_to(3);
  const Diagnostics d = simulation.diagnostics()[0];
  CHECK_THAT(d.gap, WithinRel(1.5 * 0.34 * 0.34, 0.2));  // half the range of the repulsion
  CHECK(d.repulsion_time > 0);
  CHECK_THAT(d.reduced_volume, WithinAbs(1, 1e-5));
  CHECK(count_warnings(simulation, "the repulsion acts") == 1);
}

TEST_CASE("as a tube widens, its flow tends to the unbounded one") {
  const auto slip = [](double radius, const Confinement& domain) {
    const Poiseuille flow{1, radius};
    Simulation simulation({.law = Skalak{1, 10}, .viscosity_ratio = 3},
                          {.flow = flow, .domain = domain}, on_grid(12));
    simulation.advance_to(0.5);
    return simulation.measures().centroid.x() - 0.5 * radius * radius;
  };
  const double unbounded = slip(5, {});
  const double at_4 = std::abs(slip(4, Tube{4}) - unbounded);
  const double at_8 = std::abs(slip(8, Tube{8}) - unbounded);
  CHECK(at_4 > 1e-5);
  CHECK(at_8 < at_4 / 6);
  CHECK(std::abs(slip(64, Tube{64}) - unbounded) < 1e-5);
}

TEST_CASE("the fluid sticks to every wall, by and beyond a train of capsules") {
  for (const Confinement& walls : all_walls()) {
    CAPTURE(&walls - all_walls().data());
    Simulation simulation(mixed_train(),
                          {.flow = PressureDriven{1}, .gravity = {3, 2, 1}, .domain = walls},
                          {.resolution = 16, .estimate_error = false, .wall_tolerance = 3e-5});
    CHECK(simulation.velocity_at(points_on_walls(walls, -20, 20)).cwiseAbs().maxCoeff() < 2e-3);
    // The probes take another way than the solver does to the flow on a surface.
    const Snapshot last = simulation.snapshot(2);
    const Vectors probed = simulation.velocity_at(last.positions.topRows(60));
    CHECK((probed - last.velocity.topRows(60)).cwiseAbs().maxCoeff() < 1e-3);
  }
}

TEST_CASE("far rings take fewer points, and give the same flow both ways") {
  using namespace detail;
  const int axis = GENERATE(0, 1);
  const double e_folds = GENERATE(8.0, 16.0);
  // Rings along a cone, and points that come as near to one of them as a capsule does to a wall.
  Vectors fundamental = zeros(40);
  for (Index i = 0; i < fundamental.rows(); ++i) {
    fundamental(i, axis) = 0.3 * static_cast<double>(i - 20);
    fundamental(i, 1 - axis) = 0.5 + 0.05 * static_cast<double>(i);
  }
  const Symmetry symmetry = Symmetry::rotations(axis, 70);
  const RingLevels rings(symmetry, fundamental, e_folds);
  const Vectors all = symmetry.orbits(fundamental);
  const Vectors points = translated(scaled(0.3, random_vectors(50, 1)), {0, 0, 1});
  Bounds region;
  for (Index i = 0; i < points.rows(); ++i) region.include(rings.in_meridian(at(points, i)));
  const std::vector<Index> rows = rings.rows_for(region);
  CHECK(std::ssize(rows) < 0.6 * static_cast<double>(all.rows()));

  const Vectors few = gather(rings.points(), rows), forces = random_vectors(all.rows(), 2);
  CHECK(relative_error(Cpu{}({{few, gather(rings.anterpolated(forces), rows)}, points}),
                       Cpu{}({{all, forces}, points})) < 3 * std::exp(-e_folds));
  const Vectors densities = random_vectors(50, 3), normals = random_vectors(50, 4);
  const Sources stresslets{points, densities, &normals};
  Vectors parts = zeros(rings.points().rows());
  scatter_add(Cpu{}({stresslets, few}), rows, parts);
  CHECK(relative_error(rings.interpolated(parts), Cpu{}({stresslets, all})) <
        3 * std::exp(-e_folds));
}

TEST_CASE("in a thin film the wall cancels no more than a layer's own flow") {
  using namespace detail;
  const MethodParts method = parts_of(default_method(20));
  const DiscretizationCache cache(method.operators, method.representation);
  const Discretization& scheme = cache.at(20);
  const std::vector surfaces{SurfaceState(scheme, scheme.fit(scheme.fitting_points()))};
  const Communicator alone;
  const Backends backends = Backends::on_one_rank(Cpu{});
  // These factors bring the eigenvalues of a free sphere to between 0 and 2.25.
  const auto balanced = [](const Vectors& x) {
    return Harmonics::scaled_by_degree(x, [](double l) { return std::sqrt((l + 0.5) / (2 * pi)); });
  };
  for (const Confinement& walls : {Confinement(Tube{1.03}), Confinement(Slit{1.03})}) {
    const auto domain = make_domain(walls, {}, {1e-6});
    const auto reflection =
        domain->reflection({surfaces, {false}, &alone, &backends, Precision::single});
    // A power iteration for the least eigenvalue of the mobility.
    Vectors x = unflatten(start_vector_of_size(surfaces[0].state.size()));
    double least = 0;
    for (int iteration = 0; iteration < 40; ++iteration) {
      const Layer layer = surfaces[0].layer_of(balanced(x));
      Vectors flow = reflection->flow({{LayerKind::single_layer, {layer}}});
      add_sums({scheme.quadrature().on_surface(surfaces[0])}, {&layer}, backends.layers, flow);
      const Vectors image = balanced(scheme.from_targets(flow));
      least = inner(x, image) / inner(x, x);
      x = plus_scaled(x, -1 / 1.5, image);
    }
    CHECK(least > -0.02);
  }
}

TEST_CASE("the flow rate is held through every section of a vessel") {
  const Vessel vessel{{{-2, 2.0}, {0, 1.3}, {2, 1.6}}};
  const Capsule heavy{.center = {-3, 0.4, 0}, .viscosity_ratio = 4, .density_difference = 5};
  Simulation simulation(
      heavy, {.flow = PressureDriven{0.5}, .gravity = {1, 0, 0}, .domain = vessel}, on_grid(16));
  for (const auto& [x, radius] :
       {std::pair{-30.0, 2.0}, {-5.5, 2.0}, {0, 1.3}, {3, 1.6}, {40, 1.6}})
    CHECK_THAT(flow_rate(simulation, x, radius), WithinRel(2 * detail::pi, 3e-4));
}

TEST_CASE("a red cell that folds in a funnel keeps its area at every step") {
  Capsule cell = healthy_red_cell(1.2e-3, {0.36, 0.93, 0});
  cell.center = {0, 0.3e-6, 0};
  const Vessel funnel{{{0, 4.6e-6}, {80e-6, 3e-6}, {175e-6, 2e-6}}};
  Simulation simulation(cell, {.flow = PressureDriven{4e-4}, .viscosity = 1.2e-3, .domain = funnel},
                        {.estimate_error = false, .accuracy = 1e-2});
  const double area = simulation.measures().area;
  double drift = 0;
  while (simulation.time() < 0.115) {
    simulation.step(0.12);
    drift = std::max(drift, std::abs(simulation.measures().area / area - 1));
  }
  CHECK(drift < 1e-3);
  CHECK(count_warnings(simulation, "locally off") == 0);
  CHECK(simulation.diagnostics()[0].extent.y() < 6e-6);
}

TEST_CASE("two settling spheres are reciprocal at any distance") {
  for (const Confinement& walls : {Confinement(Tube{2}), Confinement(Slit{1.5})}) {
    for (const double distance : {2.6, 5.0, 25.0}) {
      const auto answer = [&](int pulled) {
        std::vector<Capsule> pair{{.center = {0, 0.3, 0}, .viscosity_ratio = INFINITY},
                                  {.center = {distance, -0.2, 0.5}, .viscosity_ratio = INFINITY}};
        pair[pulled].density_difference = 1;
        Simulation simulation(pair, {.gravity = {4.5, 0, 0}, .domain = walls}, on_grid(16));
        return simulation.diagnostics()[1 - pulled].velocity.x();
      };
      CHECK_THAT(answer(0), WithinAbs(answer(1), 1e-5));
    }
  }
}

TEST_CASE("far away in a slit, a force makes Liron and Mochon's dipole") {
  Simulation simulation({.shape = Sphere{0.02}, .center = {0, 0.3, 0}, .density_difference = 1},
                        {.gravity = {1, 0, 0}, .domain = Slit{1}}, on_grid(8));
  const double force = 4 * detail::pi / 3 * std::pow(0.02, 3);
  for (const double distance : {12.0, 50.0}) {
    const double exact = 3 * force * 0.91 * 0.75 / (16 * detail::pi * distance * distance);
    const Vectors across = simulation.velocity_at(detail::one_row({0, 0.5, distance}));
    CHECK_THAT(across(0, 0), WithinRel(-exact, 1e-3));
  }
}

TEST_CASE("the flow of a channel has the mean speed, and the peak that tables give") {
  // Shah and London (1978): 2.0963 for a square, and 1.9918 for sides of one to two.
  for (const auto& [channel, peak] :
       {std::pair{Channel{1, 1}, 2.0963}, {Channel{1, 2}, 1.9918}, {Channel{2, 1}, 1.9918}}) {
    const Vectors flow = detail::make_domain(channel, {})->pressure_driven_flow(detail::zeros(1));
    CHECK_THAT(flow(0, 0), WithinRel(peak, 1e-4));
  }
}

TEST_CASE("a profile goes through its points, and does not overshoot a step") {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 50; ++trial) {
    Vessel vessel;
    for (double x = 0; vessel.profile.size() < 8; x += 1 + 4 * detail::uniform_number(random))
      vessel.profile.push_back({x, random() % 2 == 0 ? 2.0 : 3.0});
    const detail::Profile profile(vessel);
    for (const auto& [x, radius] : vessel.profile)
      CHECK_THAT(profile.at(x).radius, WithinAbs(radius, 1e-12));
    for (int k = -10; k < 400; ++k)
      REQUIRE(std::abs(profile.at(0.1 * k).radius - 2.5) < 0.5 + 1e-12);
  }
  const detail::Profile smooth(gaussian_constriction());
  CHECK_THAT(smooth.at(0.1).radius, WithinAbs(2 - 0.75 * std::exp(-1.0 / 144), 3e-5));
}

TEST_CASE("a cloud keeps clear of the walls") {
  const Placement placement{
      .count = 20, .low = {0, -4, -4}, .high = {30, 4, 4}, .gap = 0.2, .domain = Tube{3}};
  for (const Capsule& capsule : scatter({}, placement))
    CHECK(std::hypot(capsule.center.y(), capsule.center.z()) < 1.8);
}

TEST_CASE("what cannot be between walls is refused") {
  const auto refuses = [](const Capsule& capsule, const Fluid& fluid, const std::string& cause) {
    CHECK_THROWS_WITH(Simulation<>(capsule, fluid, on_grid(8)), ContainsSubstring(cause));
  };
  for (const Confinement& walls : all_walls()) {
    refuses({.center = {0, 0.7, 0}}, {.domain = walls}, "behind the wall");
    refuses({}, {.flow = PlanarExtension{1}, .domain = walls}, "slips");
    refuses({}, {.flow = PlanarExtension{1}, .modulation = Sine{}, .domain = walls}, "slips");
    refuses({}, {.wall = -2, .domain = walls}, "plane wall");
  }
  refuses({}, {.flow = Shear{1}, .domain = Tube{2}}, "slips");
  refuses({}, {.flow = Shear{1}, .wall = -2, .modulation = Ramp{1, 2}}, "must vanish");
  refuses({}, {.flow = PressureDriven{1}}, "needs a domain");
  refuses({}, {.domain = Tube{-1}}, "radius must be positive");
  refuses({}, {.domain = Vessel{{{0, 2}, {1, 2}, {1, 3}}}}, "function of x");
  refuses({}, {.domain = Vessel{{{2, 3}, {2.1, 2}}}}, "bends too sharply");
  refuses({}, {.domain = Vessel{{{0, 2}, {1e7, 2e6}}}}, "make the widest part narrower");
}

}  // namespace pouflow::testing
