#pragma once

#include "pouflow/domain/ducts/container/device_work.hpp"
#include "pouflow/domain/ducts/vessel_slabs.hpp"
#include "pouflow/domain/periodic/mean_flow.hpp"
#include "pouflow/solver/device/far_flow.hpp"
#include "pouflow/solver/device/near_work.hpp"
#include "pouflow/solver/device/survey.hpp"
#include "pouflow/solver/linear/block.hpp"
#include "pouflow/solver/linear/past_solves.hpp"
#include "pouflow/solver/stages/forces.hpp"
#include "pouflow/solver/stages/invariants.hpp"
#include "pouflow/solver/stages/kinematics.hpp"
#include "pouflow/solver/stages/reports.hpp"
#include "pouflow/stokes/device/ewald_planning.hpp"
#include "pouflow/time/state.hpp"

namespace pouflow::detail {

/// The stages of a time step, beside the sums that each device backend has.
using SolverKernels =
    Kernels<MixStates, MeasureStates, Summarize, KeepInvariants, MeasureSurfaces, SurveySurfaces,
            ListNeighbours, ScreenCandidates, RefineNearPoints, ListProbes, FindContacts,
            ImposeMotion, MakeForces, PlanSources, PlanSums, FindWidths, GatherSubtracted,
            GatherFlow, MakeCoarseStrengths, MirrorTargets, MoveHome, FindLayerMoments, AddMeanFlow,
            DriveFlow, SumSlabs, FindOutlines, PlanReflection, SampleContainers, RespondToSamples,
            SumWindows, AddParts, ProjectFlows, PrepareBlocks, GuessSolution, MakeDensities,
            ApplyBlocks, PreconditionBlocks, CombineVectors, MultiplyVectors, AddRows, ReadBlocks,
            FindRates, MakeReports>;

/// Compiles those for a backend's device, if it has one. A program that only sums is spared them.
template <SumBackend Backend>
const Backend& for_simulations(const Backend& backend) {
  if constexpr (requires { Internals::of(backend).device->compile(SolverKernels{}); })
    Internals::of(backend).device->compile(SolverKernels{});
  return backend;
}

}  // namespace pouflow::detail
