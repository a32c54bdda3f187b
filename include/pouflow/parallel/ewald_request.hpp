#pragma once

#include <functional>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/stokes/ewald/parameters.hpp"
#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow::detail {

/// The flow of every rank's point sources and of all their periodic images, at this rank's targets.
/// Its mean over the cell is zero, and a coincident pair gives zero. All ranks must call it.
using EwaldSummation = std::function<Vectors(const EwaldStrengths&)>;

/// The points of such a sum, which may lie in any cell.
struct EwaldRequest {
  Lattice lattice;
  EwaldParameters parameters;
  const Vectors& sources;
  const Vectors& targets;
  /// The communicator must outlive the sum.
  const Communicator& communicator;
  Precision precision = Precision::full;
};

}  // namespace pouflow::detail
