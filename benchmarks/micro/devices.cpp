// What a device backend takes of an evaluation, measured on the host.
#include "devices.hpp"

#include "support/cases.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

/// The share of an evaluation's time, on one thread, in the calls that a device takes.
double share_of(const char* name, const detail::Backends& inner) {
  double inside = 0;
  const auto timed = [&](const auto& call) {
    return [&](const auto& work) {
      const detail::Stopwatch watch;
      auto result = call(work);
      inside += watch.seconds();
      return result;
    };
  };
  const Case& c = reference_case(name);
  Simulation simulation(c.capsules, c.fluid, {.resolution = 32},
                        detail::DeviceBackend{timed(inner.local), timed(inner.layers), {}});
  detail::Model& model = *detail::Internals::of(simulation);
  model.evaluate();
  inside = 0;
  const double whole = seconds([&] {
    for (int i = 0; i < 30; ++i) model.evaluate();
  });
  return inside / whole;
}

void device_share(benchmark::State& state) {
  const char* name =
      std::array{"skalak_shear", "bending_shear", "viscous_interior", "pair_shear"}.at(
          state.range());
  state.SetLabel(name);
  on_threads(1, [&] {
    state.counters["vectors"] = share_of(name, detail::Backends::on_one_rank(Cpu{}));
#ifdef POUFLOW_HAS_THRUST
    state.counters["thrust"] =
        share_of(name, detail::Backends::on_one_rank(detail::thrust_summation()));
#endif
  });
}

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

const auto* const share_benchmark = once("device_share", device_share) -> DenseRange(0, 3);

}  // namespace
}  // namespace pouflow::testing
