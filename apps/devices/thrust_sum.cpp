#include "devices.hpp"
#include "pouflow/solver/device/kernels.hpp"
#include "pouflow/stokes/backends/thrust.hpp"

pouflow::detail::DeviceBackend pouflow::detail::thrust_summation() {
  return DeviceBackend::of(for_simulations(Thrust{}));
}
