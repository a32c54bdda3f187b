// A user's program, written against the API page of release 0.1.0 (3c08a86). It makes every call
// on that page. Never edit it: if it stops building or passing, the library has broken a promise.
// Usage: api_0_1 SCRATCH_FOLDER
#include <csignal>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <pouflow/capsule.hpp>
#include <pouflow/simulation/setup.hpp>

#ifdef POUFLOW_HAS_ASSIMP
#include <pouflow/io/mesh_file.hpp>
#endif
#ifdef POUFLOW_HAS_MPI
#include <pouflow/simulation/mpi.hpp>
#endif
#if defined(THRUST_DEVICE_SYSTEM) || defined(__CUDACC__)
#include <pouflow/stokes/backends/thrust.hpp>
#endif
#ifdef __CUDACC__
#include <pouflow/stokes/backends/cuda.cuh>
#endif

namespace release_0_1 {

using namespace pouflow;
using Folder = std::filesystem::path;

constexpr double sphere_area = 4 * std::numbers::pi;

void expect(bool condition, const std::string& what) {
  if (!condition) throw std::logic_error("not as released: " + what);
}

void expect_near(double value, double expected, double bound, const std::string& what) {
  expect(std::abs(value - expected) <= bound, what + " is " + std::to_string(value));
}

template <std::derived_from<std::exception> Error, std::invocable Work>
void expect_error(const Work& work, const std::string& what) {
  try {
    work();
  } catch (const Error&) {
    return;
  }
  expect(false, what);
}

struct OwnLaw {
  double modulus = 1;
  StrainEnergy operator()(double i1, double i2) const { return NeoHookean{modulus}(i1, i2); }
  void validate() const {
    if (modulus <= 0) throw InputError("the modulus must be positive");
  }
};

struct OwnCharts {
  static int count() { return Hemispheres::count(); }
  static Vector3 point(int chart, double u, double v) { return -Hemispheres::point(chart, u, v); }
  static Eigen::Vector2d coordinates(int chart, const Vector3& p) {
    return Hemispheres::coordinates(chart, -p);
  }
};

struct HeunEuler {
  static constexpr int order = 2, embedded_order = 1;
  static constexpr std::array<std::array<double, 2>, 2> a{{{}, {1.0}}};
  static constexpr std::array<double, 2> b{0.5, 0.5}, b_embedded{1.0, 0.0};
};

static_assert(ShapeMap<Sphere> && MembraneLaw<OwnLaw> && AmbientFlow<Shear>);
static_assert(ChartFamily<OwnCharts> && ButcherTableau<HeunEuler> && SumBackend<Cpu>);
static_assert(std::derived_from<Interrupted, RunError>);
static_assert(std::same_as<Scalars, Field<1>> && std::same_as<Tensors, Field<9>>);

void shapes_laws_and_flows() {
  const Vector3 x = Vector3::UnitX();
  for (const Shape& shape :
       std::vector<Shape>{Sphere{.radius = 2}, Ellipsoid{.x = 2, .y = 1, .z = 1},
                          Spheroid{.radius = 1, .half_length = 2, .axis = x},
                          RedCell{.radius = 2, .axis = Vector3::UnitY()}, FourBumps{.scale = 1},
                          [](const Vector3& p) -> Vector3 { return 2 * p; }}) {
    expect_near(shape(x).x(), 2, 1e-12, "a shape's point");
  }
  for (const Law& law :
       std::vector<Law>{Skalak{.shear_modulus = 2, .c = 1}, NeoHookean{.shear_modulus = 2},
                        Hooke{.shear_modulus = 2, .poisson_ratio = 0.5},
                        MooneyRivlin{.shear_modulus = 2, .psi = 0.5}, OwnLaw{2}}) {
    const StrainEnergy w = law(0, 0);
    expect_near(w.value + w.by_i1 - w.by_i2, 2, 1e-12, "a law at rest");
    expect_near(law.shear_modulus() + law.area_modulus(), 8, 1e-6, "the sum of a law's moduli");
  }
  expect(Law(NoElasticity{})(1, 1).value == 0, "NoElasticity");
  expect_error<InputError>([] { return Law(OwnLaw{-1}); }, "validate() is called");
  for (const Flow& flow : std::vector<Flow>{
           Shear{.rate = 1}, PlanarExtension{.rate = 1}, Poiseuille{.alpha = 0.5, .radius = 2},
           LinearFlow{.gradient = Matrix3::Zero(), .velocity = x},
           [](const Vector3&, double t) { return Vector3(t, 0, 0); }}) {
    expect_near(flow(Vector3::Ones(), 1).x(), 1, 1e-12, "a flow");
  }
  expect(Still{}(x, 0).isZero(0), "Still");
}

void every_setting() {
  const Capsule capsule{
      .shape = Sphere{1},
      .center = {0, 3, 0},
      .law = NeoHookean{2},
      .stress_free_shape = Sphere{1},
      .inflation = 0.01,
      .bending_modulus = 0.01,
      .spontaneous_curvature = 0.1,
      .surface_tension = 0.1,
      .viscosity_ratio = 5,
      .density_difference = 1,
      .patches = {ForcePatch{.direction = {1, 0, 0}, .force = {0.1, 0, 0}, .radius = 1}},
      .resolution = 8};
  const Fluid fluid{
      .flow = Shear{1}, .viscosity = 1, .flow_stop_time = 1, .gravity = {0, 0, -1}, .wall = 0};
  for (const Stepper stepper : {Stepper::automatic, Stepper::dormand_prince, Stepper::fehlberg,
                                Stepper::bogacki_shampine, Stepper::chebyshev}) {
    Simulation simulation(
        capsule, fluid,
        Numerics{.resolution = 24,
                 .tolerance = 1e-5,
                 .scheme = stepper == Stepper::fehlberg ? Scheme::paper : Scheme::standard,
                 .stepper = stepper,
                 .conserve_volume = true,
                 .estimate_error = false,
                 .repulsion = true,
                 .repulsion_range = 0.1,
                 .max_iterations = 100,
                 .deflate = true});
    simulation.advance_to(0.02);
    expect_near(simulation.measures().centroid.x(), 0.06, 2e-3, "the drift");
  }
}

void results() {
  Simulation simulation(Capsule{}, Fluid{.flow = Shear{1}}, Numerics{.resolution = 12});
  static_assert(std::same_as<decltype(simulation), Simulation<Automatic>>);
  simulation.step(0.5);
  expect(simulation.time() > 0 && simulation.time() < 0.5, "one step");
  simulation.advance_to(0.5);
  expect(simulation.time() == 0.5 && simulation.capsule_count() == 1, "the time and the count");
  const Statistics counts = simulation.statistics();
  expect(counts.evaluations > counts.steps + counts.rejected_steps + counts.stiff_steps, "counts");

  const Measures m = simulation.measures(0);
  expect_near(m.volume, sphere_area / 3, 1e-4, "the volume");
  expect(m.area > sphere_area && m.reduced_volume < 1 && m.largest_gradient > 1, "the stretch");
  expect(m.centroid.norm() < 1e-4 && m.moments(0, 1) > 0 && m.inclination > 0.5, "the posture");
  expect(m.taylor_deformation > 0.15 && m.taylor_deformation < 0.25, "the deformation");

  const std::vector<Diagnostics> rows = simulation.diagnostics();
  const Diagnostics& d = rows.at(0);
  expect(d.time == 0.5 && d.capsule == 0 && d.velocity.norm() < 1e-4 && d.extent.x() > 2, "a row");
  expect(d.stresslet(0, 1) > 0 && d.elastic_energy > 0 && d.bending_energy == 0, "the stress");
  expect(d.tank_treading_frequency > 0 && d.min_tension < d.max_tension, "the membrane");
  expect(std::isinf(d.gap) && d.repulsion_time == 0 && d.spatial_error > 0, "the gap and error");

  const Snapshot s = simulation.snapshot(0);
  expect_near(s.areas.sum(), m.area, 0.05, "the sum of the weights");
  for (const Index count :
       {s.positions.rows(), s.normals.rows(), s.velocity.rows(), s.force.rows(), s.tensions.rows(),
        s.area_strain.rows(), s.mean_curvature.rows(), s.gaussian_curvature.rows()}) {
    expect(count == Atlas(12).size(), "a snapshot's rows");
  }
  expect_near(simulation.velocity_at(Vectors{{0, 100, 0}})(0, 0), 100, 1e-3, "the far flow");
  for (const std::string& warning : simulation.warnings()) expect(!warning.empty(), "a warning");

  expect_error<InputError>([&] { simulation.advance_to(0); }, "time only rises");
  const auto broken = [](const Vector3&, double t) { return Vector3(t < 0.1 ? 1 : NAN, 0, 0); };
  Simulation failing(Capsule{}, {broken}, {.resolution = 6});
  expect_error<RunError>([&] { failing.advance_to(1); }, "a run that fails");
  expect_near(failing.measures().centroid.x(), failing.time(), 1e-5, "the last good state");
}

void files(const Folder& folder) {
  const auto make = [](const Flow& flow = Shear{1}) {
    return Simulation(Capsule{.bending_modulus = 0.01}, {flow}, {.resolution = 8});
  };
  const FluidGrid grid{.low = {-2, -2, 0}, .high = {2, 2, 0}, .points = {3, 3, 1}};
  auto first = make();
  run(first, RunOptions{.end_time = 0.1,
                        .output_interval = 0.05,
                        .directory = folder / "run",
                        .overwrite = true,
                        .resume = false,
                        .vtk_every = 1,
                        .fluid_grid = grid,
                        .checkpoint_interval = 60,
                        .quiet = true});
  auto second = make();
  run(second,
      {.end_time = 0.2, .output_times = {0.15}, .directory = folder / "run", .resume = true});
  save_checkpoint(second, folder / "state.bin");
  auto third = make(Still{});
  load_checkpoint(third, folder / "state.bin");
  expect(third.time() == 0.2 && third.measures().area == second.measures().area, "a checkpoint");
  write_surface(third, folder / "one.vtp");
  write_fluid(third, grid, folder / "one.vti");
  for (const char* name : {"run/diagnostics.csv", "run/surface.pvd", "run/fluid.pvd",
                           "run/settings.toml", "run/checkpoint.bin", "one.vtp", "one.vti"}) {
    expect(std::filesystem::file_size(folder / name) > 0, name);
  }

  bool raised = false;
  auto stopped = make([&](const Vector3&, double t) {
    if (t > 0 && !std::exchange(raised, true)) std::raise(SIGINT);
    return Vector3::Zero().eval();
  });
  try {
    run(stopped, {.end_time = 1, .directory = folder / "signal", .overwrite = true, .quiet = true});
    expect(false, "a signal stops a run");
  } catch (const Interrupted& error) {
    expect(error.signal() == SIGINT, "the signal's number");
  }
}

void meshes([[maybe_unused]] const Folder& folder) {
  std::vector<Triangle> octahedron;
  std::ofstream obj(folder / "octahedron.obj");
  for (const double x : {-1, 1}) {
    for (const double y : {-1, 1}) {
      for (const double z : {-1, 1}) {
        Triangle& t = octahedron.emplace_back(Triangle{{{x, 0, 0}, {0, y, 0}, {0, 0, z}}});
        if (x * y * z < 0) std::swap(t[0], t[1]);
        for (const Vector3& p : t) obj << "v " << p.x() << ' ' << p.y() << ' ' << p.z() << '\n';
        obj << "f -3 -2 -1" << std::endl;
      }
    }
  }
  const MeshFit fit = fit_mesh(octahedron, 24);
  expect(fit.rms_error <= 1.001 * fit.largest_error, "the errors of a fit");
  expect_near(fit.shape(Vector3::UnitX()).norm(), 1, 0.25, "a fitted corner");
#ifdef POUFLOW_HAS_ASSIMP
  expect_near(read_mesh(folder / "octahedron.obj", 24, 2).shape(Vector3::UnitX()).norm(),
              2 * fit.shape(Vector3::UnitX()).norm(), 1e-3, "a mesh from a file");
#endif
}

void parts() {
  const Atlas atlas(16);
  const OversetFD<8> differences(atlas);
  const Surface surface(differences, atlas.sample(Ellipsoid{0.6, 1, 1}));
  const RegularizedStokeslet layers(atlas);
  expect(layers.single_layer(surface, surface.normals()).norm() < 0.02, "a pressure's flow");
  const Vectors ones = Vectors::Ones(atlas.size(), 3);
  expect_near(layers.double_layer(surface, ones).mean(), -0.5, 1e-6, "a constant's double layer");

  expect_near(atlas.weights().sum(), sphere_area, 1e-3, "the solid angle");
  const Vectors& nodes = atlas.nodes();
  expect((atlas.blend(nodes) - nodes).norm() < 1e-4, "blend");
  expect_near(atlas.interpolate(nodes, Vectors{{0.6, 0.8, 0}})(0, 1), 0.8, 1e-5, "interpolate");
  const Tensors projector = differences.gradient(nodes);
  expect((differences.divergence(projector) + 2 * nodes).norm() < 1e-2, "the Laplacian");

  const AtlasOptions options{.quadrature = Partition::exponential(1.3),
                             .blending = Partition::cosine_power(1.1, 2),
                             .interpolation = Interpolation::lagrange(8)};
  const Atlas<OwnCharts> own({12, 13, 14, 15, 16, 17}, options, OwnCharts{});
  const Surface sphere(OversetFD<>(own), own.sample(Sphere{2}));
  expect_near(sphere.areas().dot(sphere.gaussian_curvature()), sphere_area, 0.05, "Gauss-Bonnet");
  expect_near(sphere.mean_curvature().mean(), 0.5, 1e-3, "the mean curvature");
  expect_near(sphere.divergence(sphere.positions()).mean(), 2, 1e-6, "the divergence");
  expect(sphere.gradient(Scalars::Ones(own.size())).norm() < 1e-6, "the gradient");
  expect_near(sphere.measures().reduced_volume, 1, 1e-2, "a surface's measures");

  const Atlas<Hemispheres> paper(12, AtlasOptions::paper());
  expect(Interpolation::cubic_spline().points() == 4, "the spline");
  const Surface ball(OversetFD<6>(paper), paper.nodes());
  for (const LayerOptions& rule :
       {LayerOptions::paper(), LayerOptions{2, Smoothing::fifth_order, 1.5, Precision::full},
        LayerOptions{.upsampling = 2,
        .smoothing = Smoothing::ninth_order,
        .width = 1.5,
        .precision = Precision::single}}) {
    const RegularizedStokeslet<Cpu> direct(paper, rule, Cpu{});
    expect_near(direct.single_layer(ball, Vectors::Ones(paper.size(), 3), 2).mean(), 1.0 / 3, 2e-3,
                "the flow of a uniform force");
  }
}

template <StepMethod Method>
void integrate() {
  Integrator<Method> integrator(
      [](double, const Eigen::VectorXd& y) -> Eigen::VectorXd { return -y; },
      Eigen::VectorXd::Ones(2), 0, StepControl{.tolerance = 1e-7, .scale = 1});
  integrator.step(1);
  integrator.advance_to(1);
  expect(integrator.time() == 1 && integrator.evaluations() > integrator.steps(), "the steps");
  expect_near(integrator.state()[0], std::exp(-1), 1e-4, "the decay");
}

template <SumBackend Backend>
void sum_on(const Backend& backend) {
  const Vectors point{{1, 0, 0}};
  const Vectors origin{{0, 0, 0}};
  expect_near(sphere_area * stokeslet_sum(point, point, origin, backend)(0, 0), 1, 1e-5,
              "a Stokeslet");
  expect_near(sphere_area * stresslet_sum(point, point, point, origin, backend)(0, 0), -3, 1e-5,
              "a stresslet");
}

void backends() {
  sum_on(Automatic{.tolerance = 1e-6});
  sum_on(Cpu{});
  sum_on(Fmm{.tolerance = 1e-6});
  sum_on(SingleLevel{.tolerance = 1e-6, .clusters = 10});
  sum_on(Scalar{});
#if defined(THRUST_DEVICE_SYSTEM) && !defined(__CUDACC__)
  sum_on(Thrust{});
#endif
#ifdef __CUDACC__
  if (Cuda::is_available()) {
    sum_on(Cuda{});
    sum_on(Thrust{});
  }
#endif
}

void suspensions() {
  const Placement box{.count = 2, .low = {0, 0, 0}, .high = {9, 9, 9}, .gap = 0.5, .seed = 3};
  const std::vector<Capsule> capsules = scatter(Capsule{}, box, scatter(Capsule{}, {1}));
  const Fluid fluid{.flow = Shear{1}};
  const Numerics numerics{.resolution = 8};
  Simulation<Fmm> fast(capsules, fluid, numerics, Fmm{.tolerance = 1e-4});
  fast.advance_to(0.01);
  expect(fast.capsule_count() == 3 && fast.diagnostics()[2].gap > 0.4, "a cloud");
#ifdef POUFLOW_HAS_MPI
  MPI_Init(nullptr, nullptr);
  Simulation<> shared = distribute(MPI_COMM_WORLD, capsules, fluid, numerics);
  shared.advance_to(0.01);
  for (const Diagnostics& row : shared.diagnostics())
    expect_near(row.area, fast.measures(row.capsule).area, 1e-5, "an area under MPI");
  MPI_Finalize();  // while the simulation lives
#endif
}

}  // namespace release_0_1

int main(int argc, char** argv) try {
  using namespace release_0_1;
  expect(argc == 2, "the argument is a scratch folder");
  std::filesystem::create_directories(argv[1]);
  shapes_laws_and_flows();
  every_setting();
  results();
  files(argv[1]);
  meshes(argv[1]);
  parts();
  integrate<Switching>();
  integrate<Chebyshev>();
  integrate<Fehlberg45>();
  integrate<DormandPrince54>();
  integrate<BogackiShampine32>();
  integrate<HeunEuler>();
  backends();
  suspensions();
  std::cout << "pouflow " << pouflow::version << " keeps the API of 0.1.0\n";
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
