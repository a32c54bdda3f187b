#pragma once

#include <memory>

#include "pouflow/discretization/cache.hpp"
#include "pouflow/domain/domain.hpp"
#include "pouflow/parallel/communicator.hpp"
#include "pouflow/stokes/quadrature/near_singular.hpp"

namespace pouflow::detail {

/// The flow of some capsules' shapes cannot be found. All ranks throw it together.
class FlowFailure : public RunError {
 public:
  using RunError::RunError;
};

struct SolverOptions {
  /// Of the relative residual.
  double tolerance = 1e-8;
  int max_iterations = 100;
  /// Whether to move the eigenvalues that make extreme viscosity ratios singular.
  bool deflate = true;
  /// Of each capsule's layers on itself.
  Precision precision = Precision::full;
  /// Whether single precision will do between surfaces too.
  bool single_between = false;
  /// That of the NearSingularQuadrature between surfaces.
  double clearance = interaction_clearance;
};

/// All that an evaluation needs beside the capsules and the ambient flow.
struct FlowProblem {
  std::shared_ptr<const Domain> domain;
  std::unique_ptr<const DiscretizationCache> discretizations;
  Backends backends;
  std::shared_ptr<const Communicator> communicator;
  double viscosity = 1;
  /// On all ranks together.
  Index capsule_count = 1;
  /// Whether any rank has a capsule with such a layer in the linear solve.
  bool has_double_layers = false, has_implicit_forces = false;
  /// Whether the flow of other surfaces may be extrapolated over a few steps. It must then be known
  /// without a solve.
  bool is_multirate = false;
  SolverOptions options;

  /// Periodic images count.
  bool has_neighbours() const { return capsule_count > 1 || domain->repeats(); }
  bool iterates() const { return has_double_layers || has_implicit_forces; }
};

}  // namespace pouflow::detail
