// Memory, fast sums and suspensions.
#include "memory.hpp"
#include "pouflow/io/run.hpp"
#include "pouflow/stokes/point_sums.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
#include "support/scratch.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

void capsule_memory(benchmark::State& state) {
  const auto m = static_cast<int>(state.range());
  const char* name = state.range(1) == 0 ? "skalak_shear" : "viscous_red_cell";
  state.SetLabel(name);
  state.counters["MB"] = peak_megabytes([&] {
    auto simulation = simulation_of(name, {.resolution = m});
    simulation.advance_to(0.01);
    simulation.diagnostics();
  });
  state.counters["bytes_per_node"] =
      1e6 * state.counters["MB"] /
      static_cast<double>(detail::parameters_of(Scheme::standard).node_count(m));
}

/// Points on spheres at a volume fraction of 0.2: 500 on each, or a hundred spheres in all.
void fmm_growth(benchmark::State& state) {
  const auto points = [&](Index count) {
    return state.range() == 0 ? points_on_spheres(count / 500, 500, 0.2)
                              : points_on_spheres(100, count / 100, 0.2);
  };
  const detail::SourceSet few = points(100'000);
  const detail::SourceSet many = points(1'000'000);
  const auto job = [](const detail::SourceSet& s) {
    return [&s] { stokeslet_sum(s.points, s.strengths, s.points, Fmm{}); };
  };
  const auto [small, large] = tenfold_times(3, job(few), job(many));
  const double megabytes = peak_megabytes(job(many));
  state.counters = {{"s", large},
                    {"MB", megabytes},
                    {"time_ratio", large / small},
                    {"memory_ratio", megabytes / peak_megabytes(job(few))}};
  state.SetLabel(state.range() == 0 ? "more capsules" : "finer capsules");
}

void fmm_crossover(benchmark::State& state) {
  const detail::SourceSet s = points_on_spheres(state.range() / 500, 500, 0.2);
  const auto [direct, fast] = best_times(
      5, [&] { stokeslet_sum(s.points, s.strengths, s.points, Cpu{}); },
      [&] { stokeslet_sum(s.points, s.strengths, s.points, Fmm{}); });
  state.counters["speedup"] = direct / fast;
}

/// The paper's single layer on one capsule. Its single level has the tolerances that it reports.
void fmm_one_capsule(benchmark::State& state) {
  const auto m = static_cast<int>(state.range());
  const Atlas atlas(m, AtlasOptions::paper());
  const Surface surface(OversetFD<6>(atlas), atlas.sample(Ellipsoid{0.6, 1, 1}));
  const auto layer = [&]<SumBackend B>(const B& backend) {
    const RegularizedStokeslet<B> layers(atlas, LayerOptions::paper(), backend);
    Vectors result;
    const auto times = best_times(
        2, [&] { result = layers.single_layer(surface, surface.positions().cwiseAbs2()); });
    return std::pair(times[0], result);
  };
  const auto [direct_time, direct] = layer(Cpu{});
  const auto [fast_time, fast] = layer(Fmm{});
  const auto [single_time, single] = layer(SingleLevel{m <= 32 ? 6e-3 : m <= 64 ? 4e-5 : 5e-6});
  state.counters = {{"speedup", direct_time / fast_time},
                    {"error", relative_error(fast, direct)},
                    {"single_level_speedup", direct_time / single_time},
                    {"single_level_error", relative_error(single, direct)}};
}

void suspension_growth(benchmark::State& state) {
  const double fraction = static_cast<double>(state.range()) / 100;
  const auto make = [&](Index count) {
    return Simulation(suspension(count, fraction, {.stress_free_shape = Ellipsoid{0.8, 1, 0.9}}),
                      {Shear{1}}, {.resolution = 12});
  };
  const auto job = [](Simulation<>& simulation) {
    return [&simulation] { detail::Internals::of(simulation)->evaluate(); };
  };
  state.counters["MB"] = peak_megabytes([&] {
    auto few = make(100);
    auto many = make(1000);
    const auto [small, large] = tenfold_times(4, job(few), job(many));
    state.counters["s"] = large;
    state.counters["time_ratio"] = large / small;
  });
}

/// The case `cloud` at its density. The memory is that of a few steps with their error estimate.
void cloud_growth(benchmark::State& state) {
  const auto make = [](Index count) {
    const Vector3 corner = std::cbrt(static_cast<double>(count) / 100) * Vector3(8, 4, 8);
    return Simulation(
        scatter({.law = Skalak{3, 1}, .inflation = 0.05}, {count, -corner, corner, 0.2}),
        {Shear{1}}, {.accuracy = 1e-3});
  };
  std::optional<Simulation<>> many;
  const double megabytes = peak_megabytes([&] {
    many = make(2000);
    many->advance_to(0.03);
    many->diagnostics();
  });
  auto few = make(200);
  few.advance_to(0.03);
  const auto job = [](Simulation<>& simulation) {
    return [&simulation] { detail::Internals::of(simulation)->evaluate(); };
  };
  const auto [small, large] = tenfold_times(3, job(few), job(*many));
  state.counters = {
      {"s", large}, {"time_ratio", large / small}, {"MB_a_capsule", megabytes / 2000}};
}

/// All that a run does beside its steps: placing two clouds, building, and one output with its
/// diagnostics, VTK file and checkpoint. The velocities for the output are timed apart.
void set_up_and_output(benchmark::State& state) {
  const auto times = [](Index count) {
    const Scratch folder;
    const RunOptions options{.end_time = 1, .directory = folder.path};
    const Vector3 corner = Vector3::Constant(std::cbrt(42.0 * static_cast<double>(count)));
    std::optional<Simulation<>> simulation;
    const double set_up = seconds([&] {
      const auto half = scatter({}, {count / 2, Vector3::Zero(), corner, 0.2, 1});
      simulation.emplace(scatter({}, {count / 2, Vector3::Zero(), corner, 0.2, 2}, half),
                         Fluid{Shear{1}}, Numerics{.resolution = 6}, Automatic{1e-4});
    });
    detail::Model& model = *detail::Internals::of(*simulation);
    const double velocities = seconds([&] { model.evaluate(); });
    const double output = seconds([&] {
      for (Index i = 0; i < count; ++i) simulation->measures(i);
      detail::OutputFolder files(model, options, {});
      files.write(model.diagnostics());
      files.save();
    });
    return Eigen::Array3d(set_up, velocities, output);
  };
  times(200);
  const Eigen::Array3d before = times(2000);
  const Eigen::Array3d many = times(20000);
  const Eigen::Array3d few = (before + times(2000)) / 2;
  state.counters = {{"s", many.sum()},
                    {"set_up_ratio", many[0] / few[0]},
                    {"velocity_ratio", many[1] / few[1]},
                    {"output_ratio", many[2] / few[2]},
                    {"time_ratio", many.sum() / few.sum()}};
}

const std::array scaling_benchmarks{
    once("set_up_and_output", set_up_and_output),
    once("cloud_growth", cloud_growth),
    once("capsule_memory", capsule_memory)->ArgsProduct({{32, 64}, {0, 1}}),
    once("fmm_growth", fmm_growth)->DenseRange(0, 1),
    once("fmm_crossover", fmm_crossover)->Arg(4000)->Arg(8000)->Arg(12000)->Arg(16000)->Arg(32000),
    once("fmm_one_capsule", fmm_one_capsule)->Arg(32)->Arg(64)->Arg(96),
    once("suspension_growth_percent", suspension_growth)->Arg(5)->Arg(20)};

}  // namespace
}  // namespace pouflow::testing
