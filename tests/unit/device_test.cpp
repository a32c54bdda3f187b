// The devices' source, on Thrust's OpenMP system.
#ifdef POUFLOW_HAS_THRUST
#include "devices.hpp"
#include "gpu/ewald_errors.hpp"
#include "gpu/kernel_errors.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace pouflow::testing {

TEST_CASE("each of Thrust's kernels is within its bound, alone and in a batch") {
  const std::vector<KernelErrors> errors = kernel_errors(detail::thrust_summation(), small_sums());
  for (std::size_t k = 0; k < errors.size(); ++k) {
    INFO(kernel_cases[k].name);
    CHECK(errors[k].within(kernel_cases[k].bound));
  }
}

TEST_CASE("a device's batches agree with the host's sums, near a capsule and a wall") {
  for (const FlowCase& c : flow_cases) CHECK(flow_error(detail::thrust_summation(), c) < c.bound());
}

TEST_CASE("a device's Ewald sums agree with the host's") {
  for (const EwaldCase& c : ewald_cases) {
    INFO(c.name);
    CHECK(ewald_error(detail::thrust_summation(), c, 300) < c.bound());
  }
}

TEST_CASE("an evaluation takes a few launches and copies, for any number of capsules") {
  for (const Index count : {2, 30}) {
    const detail::DeviceBackend device = detail::thrust_summation();
    Simulation simulation(suspension(count, 0.1, {.inflation = 0.1}),
                          {.flow = Shear{0}, .wall = -1.05}, {.resolution = 6}, device);
    detail::Model& model = *detail::Internals::of(simulation);
    model.evaluate();
    const detail::Traffic before = device.traffic();
    model.evaluate();
    const detail::Traffic used = device.traffic() - before;
    CHECK((used.launches > 0 && used.launches <= 20));
    CHECK(used.copies <= 10);
  }
}

}  // namespace pouflow::testing
#endif
