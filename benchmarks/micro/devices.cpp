// The launches and copies of a device backend in an evaluation, counted on the host.
#include "devices.hpp"

#include "support/cases.hpp"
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

const auto* const traffic_benchmark =
    once("device_traffic", device_traffic) -> ArgsProduct({{1, 27, 216}, {0, 1}});
#endif

}  // namespace
}  // namespace pouflow::testing
