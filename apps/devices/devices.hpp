#pragma once

#include <memory>
#include <vector>

#include "pouflow/stokes/fmm/request.hpp"
#include "pouflow/stokes/sum_batch.hpp"

// The device backends, for programs that the host compiler builds.
namespace pouflow::detail {

/// A device backend with its type erased.
struct DeviceBackend {
  std::shared_ptr<Accelerator> internals_;
  /// Of the FMM; zero for direct sums.
  double tolerance = 0;

  template <HasAccelerator Backend>
  static DeviceBackend of(const Backend& backend) {
    return {Internals::of(backend)};
  }

  DeviceBackend with_default_tolerance(double fallback) const {
    return {internals_, given_or(tolerance, fallback)};
  }

  Vectors operator()(const PairSum& pairs) const { return sum_on(*internals_, pairs, tolerance); }
  std::vector<Vectors> sum_batch(const SumBatch& sums) const {
    return internals_->layers(Internals::of(sums));
  }
  Traffic traffic() const { return internals_->traffic(); }
};

/// Thrust on its OpenMP device system, with which the tests run the device code without a GPU.
/// No program may call both this and `thrust_gpu_summation`: each has its own class `Thrust`.
DeviceBackend thrust_summation();

/// On the GPU that falls to a rank. They throw an InputError if there is none.
DeviceBackend cuda_summation(int rank_on_machine = 0);
DeviceBackend thrust_gpu_summation(int rank_on_machine = 0);

}  // namespace pouflow::detail
