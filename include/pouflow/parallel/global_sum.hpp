#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <stdexcept>
#include <utility>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/stokes/backends/fmm.hpp"
#include "pouflow/stokes/sum_batch.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
Summation plan_distributed_fmm(const PairSum& local, double tolerance,
                               const Communicator& communicator, const Executor& executor);
}
#else
#include "pouflow/parallel/distributed_fmm.hpp"
#endif

// Sums of every rank's sources at this rank's targets.
namespace pouflow::detail {

/// For any backend: each rank gathers all the sources.
inline Vectors gathered_sum(const PairSum& local, const Summation& backend,
                            const Communicator& communicator) {
  const Sources& own = local.sources;
  const SourceSet all = SourceSet::joined(communicator.all_gather(
      SourceSet{own.points, own.strengths, own.normals != nullptr ? *own.normals : Vectors()}));
  return backend({.sources = all.view(),
                  .targets = local.targets,
                  .heights = local.heights,
                  .plain_precision = local.plain_precision});
}

/// Makes a function throw a plain runtime_error for a RunError. Callers assume that all ranks
/// have thrown a RunError, but a device fails on one rank alone.
template <std::destructible Result, std::copy_constructible... Work>
void fail_alone(std::function<Result(Work...)>& function) {
  function = [inner = std::move(function)](Work... work) {
    try {
      return inner(work...);
    } catch (const RunError& error) {
      throw std::runtime_error(error.what());
    }
  };
}

/// A backend on several ranks, which share one octree if it has one. Making one is collective.
template <SumBackend Backend>
Backends distributed_backends(const Backend& backend,
                              const std::shared_ptr<const Communicator>& communicator,
                              int rank_on_machine) {
  Backends own;
  communicator->collectively<InputError>([&] {
    if constexpr (requires { backend.for_rank(0); }) {
      own = Backends::on_one_rank(validated(backend.for_rank(rank_on_machine)));
    } else {
      own = Backends::on_one_rank(validated(backend));
    }
  });
  if (communicator->size() == 1) return own;
  Backends result = own;
  fail_alone(result.local);
  fail_alone(result.layers);
  if constexpr (!OneOf<Backend, Automatic, Fmm>) result.plan_local = without_plan(result.local);
  result.executor = result.executor.failing_alone();
  const auto share_octree = [&](double tolerance) {
    result.plan_global = [=, executor = result.executor](const PairSum& first) {
      return plan_distributed_fmm(first, given_or(tolerance), *communicator, executor);
    };
  };
  if constexpr (OneOf<Backend, Automatic, Fmm>) {
    share_octree(backend.tolerance);
  } else if constexpr (HasDevice<Backend>) {
    share_octree(result.device_tolerance);
  } else {
    result.plan_global = without_plan([local = result.local, communicator](const PairSum& sum) {
      return gathered_sum(sum, local, *communicator);
    });
  }
  if constexpr (TakesTolerance<Backend>) {
    result.at_tolerance = [=](double tolerance) {
      return distributed_backends(backend.with_default_tolerance(tolerance), communicator,
                                  rank_on_machine);
    };
  }
  return result;
}

}  // namespace pouflow::detail
