#pragma once

#include <memory>
#include <vector>

#include "pouflow/stokes/device/device_sums.hpp"

// The device backends, for programs that the host compiler builds.
namespace pouflow::detail {

/// A device backend with its type erased.
struct DeviceBackend {
  DeviceSums<Device> internals_;

  /// A simulation needs the backend to have been through `for_simulations`.
  template <HasDevice Backend>
  static DeviceBackend of(const Backend& backend) {
    return {{Internals::of(backend).device}};
  }

  DeviceBackend with_default_tolerance(double fallback) const {
    return {internals_.with_default_tolerance(fallback)};
  }

  Vectors operator()(const PairSum& pairs) const { return internals_(pairs); }
  std::vector<Vectors> sum_batch(const SumBatch& sums) const { return internals_.sum_batch(sums); }
  Executor executor() const { return internals_.executor(); }
  Traffic traffic() const { return internals_.device->traffic(); }
};

/// Thrust on its OpenMP device system, with which the tests run the device code without a GPU.
/// No program may call both this and `thrust_gpu_summation`: each has its own class `Thrust`.
DeviceBackend thrust_summation();

/// On the GPU that falls to a rank. They throw an InputError if there is none.
DeviceBackend cuda_summation(int rank_on_machine = 0);
DeviceBackend thrust_gpu_summation(int rank_on_machine = 0);

/// For `cuda_summation`. It has its own file, since only the sums' kernels must not spill.
void compile_cuda_stages();

}  // namespace pouflow::detail
