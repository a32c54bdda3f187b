// The launches and copies of a device backend in an evaluation, counted on the host.
#include "devices.hpp"

#include "pouflow/io/console.hpp"
#include "support/cases.hpp"
#include "support/clouds.hpp"
#include "support/red_cells.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

#ifdef POUFLOW_HAS_THRUST
void device_traffic(benchmark::State& state) {
  const detail::DeviceBackend device = detail::thrust_summation();
  Fluid fluid;
  if (state.range(1) != 0) fluid.wall = -1.05;
  Simulation simulation(suspension(state.range(0), 0.2, {.inflation = 0.1}), fluid,
                        {.resolution = 10}, device);
  detail::Model& model = *detail::Internals::of(simulation);
  model.evaluate();
  const detail::Traffic before = device.traffic();
  model.evaluate();
  const detail::Traffic used = device.traffic() - before;
  state.SetLabel(fluid.wall ? "with a wall" : "");
  state.counters = {{"launches", static_cast<double>(used.launches)},
                    {"copies", static_cast<double>(used.copies)},
                    {"MB", 1e-6 * static_cast<double>(used.bytes)}};
}

/// What one red cell of sheared_suspension costs in an evaluation, for a model of a GPU's time.
void device_cell(benchmark::State& state) {
  const detail::DeviceBackend device = detail::thrust_summation();
  const RedCells cells = sheared_cells(32);
  Simulation start(cells.placed(), cells.fluid, cells.numerics);
  start.advance_to(2e-3);
  Simulation simulation(cells.placed(), cells.fluid, cells.numerics, device);
  detail::Internals::of(simulation)->restore(detail::Internals::of(start)->save());
  const detail::Traffic before = device.traffic();
  const std::int64_t earlier = simulation.statistics().evaluations;
  const detail::Stopwatch watch;
  simulation.advance_to(3e-3);
  const auto evaluations = static_cast<double>(simulation.statistics().evaluations - earlier);
  const double count = 32 * evaluations;
  const detail::Traffic used = device.traffic() - before;
  state.counters = {{"host_ms", 1e3 * (watch.seconds() - used.seconds) / count},
                    {"million_pairs", 1e-6 * used.pairs / count},
                    {"MB", 1e-6 * static_cast<double>(used.bytes) / count},
                    {"launches_in_all", static_cast<double>(used.launches) / evaluations}};
}

const auto* const cell_benchmark = once("device_cell", device_cell);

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

const auto* const traffic_benchmark =
    once("device_traffic", device_traffic) -> ArgsProduct({{1, 27, 216}, {0, 1}});
#endif

}  // namespace
}  // namespace pouflow::testing
