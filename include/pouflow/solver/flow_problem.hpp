#pragma once

#include <memory>

#include "pouflow/discretization/cache.hpp"
#include "pouflow/domain/domain.hpp"
#include "pouflow/parallel/communicator.hpp"
#include "pouflow/stokes/quadrature/near_singular.hpp"

namespace pouflow::detail {

/// Thrown by all ranks together if an evaluation of the flow fails.
class FlowFailure : public RunError {
 public:
  using RunError::RunError;
};

struct SolverOptions {
  /// The relative residual at which the linear solve stops.
  double tolerance = 1e-8;
  int max_iterations = 100;
  /// Whether to move the eigenvalues that make extreme viscosity ratios singular.
  bool deflate = true;
  /// The precision of each capsule's layers on its own surface.
  Precision precision = Precision::full;
  /// Whether single precision will do between surfaces too.
  bool single_between = false;
  /// The clearance of the NearSingularQuadrature between surfaces.
  double clearance = interaction_clearance;
};

/// All that an evaluation needs beside the capsules and the ambient flow.
struct FlowProblem {
  std::shared_ptr<const Domain> domain;
  std::unique_ptr<const DiscretizationCache> discretizations;
  Backends backends;
  /// Where the capsules live. A device takes only series, and otherwise only the sums.
  Executor executor;
  std::shared_ptr<const Communicator> communicator;
  double viscosity = 1;
  /// The number of capsules on all ranks together.
  Index capsule_count = 1;
  /// Whether any rank has a capsule with such a layer in the linear solve.
  bool has_double_layers = false, has_implicit_forces = false;
  /// Whether the flow of other surfaces may be extrapolated over a few steps. This is possible only
  /// if that flow needs no linear solve.
  bool is_multirate = false;
  SolverOptions options;

  /// Whether a capsule has others to interact with, including its own periodic images.
  bool has_neighbours() const { return capsule_count > 1 || domain->repeats(); }
  bool iterates() const { return has_double_layers || has_implicit_forces; }
};

}  // namespace pouflow::detail
