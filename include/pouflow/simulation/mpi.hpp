#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pouflow/parallel/global_sum.hpp"
#include "pouflow/parallel/mpi_communicator.hpp"
#include "pouflow/simulation/simulation.hpp"

namespace pouflow {
namespace detail {

template <SumBackend Backend>
std::unique_ptr<Model> make_distributed_model(MPI_Comm ranks, Setup setup,
                                              std::optional<MethodParts> method,
                                              const Backend& backend) {
  const auto communicator = std::make_shared<MpiCommunicator>(ranks);
  Backends backends =
      distributed_backends(for_simulations(backend), communicator, communicator->rank_on_machine());
  auto model = std::make_unique<Model>(std::move(setup), std::move(method), std::move(backends),
                                       communicator);
  model->prepare_snapshots();
  return model;
}

}  // namespace detail

/// Makes a simulation whose capsules are shared out over the MPI ranks by position. All ranks pass
/// the same arguments. docs/api.md lists the calls that all ranks must then make together.
template <SumBackend Backend = Automatic>
Simulation<Backend> distribute(MPI_Comm communicator, std::vector<Capsule> capsules,
                               Fluid fluid = {}, const Numerics& numerics = {},
                               const Backend& backend = {}) {
  return Simulation<Backend>(detail::make_distributed_model(
      communicator, {std::move(capsules), std::move(fluid), numerics}, std::nullopt, backend));
}

/// Makes a simulation over the MPI ranks that uses the caller's `Method`.
template <ChartFamily Charts, int Order, SumBackend Backend, StepMethod Tableau>
Simulation<Backend> distribute(MPI_Comm communicator, std::vector<Capsule> capsules, Fluid fluid,
                               const Method<Charts, Order, Backend, Tableau>& method,
                               const Numerics& numerics = {}) {
  return Simulation<Backend>(detail::make_distributed_model(
      communicator, {std::move(capsules), std::move(fluid), numerics}, detail::parts_of(method),
      method.layers.backend()));
}

}  // namespace pouflow
