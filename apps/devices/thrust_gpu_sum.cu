#include "devices.hpp"
#include "pouflow/solver/device/kernels.hpp"
#include "pouflow/stokes/backends/thrust.hpp"

pouflow::detail::DeviceBackend pouflow::detail::thrust_gpu_summation(int rank_on_machine) {
  return DeviceBackend::of(for_simulations(validated(Thrust{}.for_rank(rank_on_machine))));
}
