#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "pouflow/simulation/mpi_team.hpp"
#include "pouflow/simulation/simulation.hpp"

namespace pouflow {
namespace detail {

template <SumBackend Backend>
std::unique_ptr<Model> make_distributed_model(MPI_Comm communicator, Setup setup, Backend backend) {
  std::optional<double> octree_tolerance;
  if constexpr (std::same_as<Backend, Automatic> || std::same_as<Backend, Fmm>)
    octree_tolerance = backend.tolerance;
  const auto team = std::make_shared<MpiTeam>(communicator, octree_tolerance);
  Summation sum;
  team->together<InputError>([&] {
    if constexpr (requires { backend.for_rank(0); }) {
      sum = validated(backend.for_rank(team->rank_on_machine()));
    } else {
      sum = validated(backend);
    }
  });
  // A device fails on one rank alone, and so must not look like an error that all ranks share.
  const auto own_failure = [sum](const PairSum& pairs) {
    try {
      return sum(pairs);
    } catch (const RunError& error) {
      throw std::runtime_error(error.what());
    }
  };
  return make_model(std::move(setup), team->size() > 1 ? own_failure : sum, team);
}

}  // namespace detail

/// A simulation whose capsules are shared out over the ranks by position. All ranks pass the same
/// arguments. docs/api.md lists the calls that all ranks must then make together.
template <SumBackend Backend = Automatic>
Simulation<Backend> distribute(MPI_Comm communicator, std::vector<Capsule> capsules,
                               Fluid fluid = {}, const Numerics& numerics = {},
                               const Backend& backend = {}) {
  return Simulation<Backend>(detail::make_distributed_model(
      communicator, {std::move(capsules), std::move(fluid), numerics}, backend));
}

}  // namespace pouflow
