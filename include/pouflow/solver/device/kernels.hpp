#pragma once

#include "pouflow/domain/periodic/mean_flow.hpp"
#include "pouflow/solver/device/layer_work.hpp"
#include "pouflow/solver/linear/block.hpp"
#include "pouflow/solver/linear/past_solves.hpp"
#include "pouflow/solver/projection_work.hpp"

namespace pouflow::detail {

/// The stages of an evaluation, beside the sums that each device backend has.
using SolverKernels = Kernels<MakeCoarseStrengths, FindLayerMoments, AddMeanFlow, GatherSubtracted,
                              InterpolateSubtracted, GatherFlow, ProjectFlows, PrepareBlocks,
                              MakeDensities, ApplyBlocks, PreconditionBlocks, ReadBlocks,
                              GuessSolution, CombineVectors, MultiplyVectors, AddRows>;

/// Compiles those for a backend's device, if it has one. A program that only sums is spared them.
template <SumBackend Backend>
const Backend& for_simulations(const Backend& backend) {
  if constexpr (requires { Internals::of(backend).device->compile(SolverKernels{}); })
    Internals::of(backend).device->compile(SolverKernels{});
  return backend;
}

}  // namespace pouflow::detail
