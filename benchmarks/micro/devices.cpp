// The work, launches and copies of a device backend, counted with Thrust on the CPU.
#include "devices.hpp"

#include "pouflow/io/console.hpp"
#include "support/cases.hpp"
#include "support/clouds.hpp"
#include "support/red_cells.hpp"
#include "support/step_traffic.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

#ifdef POUFLOW_HAS_THRUST
/// One time step of 4 and of 16 capsules in a row.
void device_traffic(benchmark::State& state) {
  const std::vector<std::pair<const char*, Fluid>> fluids{
      {"free space", {.flow = Shear{1}}},
      {"wall", {.flow = Shear{1}, .wall = 0}},
      {"box", {.flow = Shear{1}, .domain = Periodic{{50, 8, 8}}}},
      {"tube", {.flow = PressureDriven{}, .domain = Tube{4}}}};
  const auto& [name, fluid] = fluids[state.range(0)];
  const StepTraffic few = step_traffic(row_of(4), fluid), many = step_traffic(row_of(16), fluid);
  const auto number = [](std::int64_t count) { return static_cast<double>(count); };
  state.SetLabel(name);
  state.counters = {{"evaluations", number(many.evaluations)},
                    {"launches_of_4", number(few.launches)},
                    {"launches_of_16", number(many.launches)},
                    {"bytes_of_4", number(few.bytes)},
                    {"bytes_for_each_more", number(many.bytes - few.bytes) / 12},
                    {"allocations", number(many.allocations)}};
}

/// Resumes a run on a device and on one core. What the host does beside the device is the part of
/// that core's time which is not the executor's.
void report_evaluations(benchmark::State& state, const std::vector<Capsule>& capsules,
                        const Fluid& fluid, const Numerics& numerics, double start, double end) {
  const detail::DeviceBackend device = detail::thrust_summation();
  Simulation on_cpu(capsules, fluid, numerics);
  on_cpu.advance_to(start);
  Simulation simulation(capsules, fluid, numerics, device);
  detail::Internals::of(simulation)->restore(detail::Internals::of(on_cpu)->save());
  // The first steps place the tables and fill the pool.
  const double middle = start + (end - start) / 4;
  simulation.advance_to(middle);
  on_cpu.advance_to(middle);
  const detail::Traffic before = device.traffic();
  const std::int64_t earlier = simulation.statistics().evaluations;
  double on_device = 0, on_core = 0;
  on_threads(1, [&] {
    on_device = seconds([&] { simulation.advance_to(end); });
    on_core = seconds([&] { on_cpu.advance_to(end); });
  });
  const auto evaluations = static_cast<double>(simulation.statistics().evaluations - earlier);
  const detail::Traffic used = device.traffic() - before;
  const auto each = [&](std::int64_t count) { return static_cast<double>(count) / evaluations; };
  state.counters = {{"executor_percent", 100 * (1 - (on_device - used.seconds) / on_core)},
                    {"core_ms", 1e3 * on_core / evaluations},
                    {"host_ms", 1e3 * (on_device - used.seconds) / evaluations},
                    {"million_pairs", 1e-6 * used.pairs / evaluations},
                    {"launches", each(used.launches)},
                    {"copies", each(used.copies)},
                    {"bytes", each(used.bytes)}};
}

void device_suspension(benchmark::State& state) {
  const RedCells cells = sheared_cells(32);
  report_evaluations(state, cells.placed(), cells.fluid, cells.numerics, 2e-3, 4e-3);
}

void device_red_cell(benchmark::State& state) {
  report_evaluations(state, {healthy_red_cell(RedCells::plasma)},
                     {.flow = Shear{100}, .viscosity = RedCells::plasma},
                     {.estimate_error = false, .accuracy = 1e-3}, 2e-3, 3e-2);
}

const auto* const suspension_benchmark = once("device_suspension", device_suspension);
const auto* const red_cell_benchmark = once("device_red_cell", device_red_cell);

/// The pairs that a device's FMM sums for a million points on spheres, to a tolerance of 1e-6.
void device_fmm_pairs(benchmark::State& state) {
  const detail::SourceSet set = points_on_spheres(4000, 250, 0.2);
  const detail::Stopwatch watch;
  const detail::FmmSchedule schedule = detail::schedule_fmm({set.view(), set.points}, 1e-6);
  state.counters["host_seconds"] = watch.seconds();
  double pairs = 0;
  for (const detail::FmmSchedule::Job& job : schedule.jobs) {
    for (Index run = job.sources.first; run < job.sources.end; ++run)
      pairs += static_cast<double>(job.targets.size() * schedule.sources[run].size());
  }
  state.counters["billion_pairs"] = 1e-9 * pairs;
}

const auto* const fmm_pairs_benchmark = once("device_fmm_pairs", device_fmm_pairs);

const auto* const traffic_benchmark = once("device_traffic", device_traffic) -> DenseRange(0, 3);
#endif

}  // namespace
}  // namespace pouflow::testing
