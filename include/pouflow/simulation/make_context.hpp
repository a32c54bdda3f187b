#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "pouflow/domain/choice.hpp"
#include "pouflow/simulation/context.hpp"
#include "pouflow/simulation/dense_suspension.hpp"

// Turns what a user has asked for into the solver's terms.
namespace pouflow::detail {

/// Null for `Stepper::automatic`, which keeps the method's own stepper.
inline std::shared_ptr<const TimeStepper> named_stepper(Stepper stepper) {
  switch (stepper) {
    case Stepper::dormand_prince:
      return make_stepper<DormandPrince54>();
    case Stepper::fehlberg:
      return make_stepper<Fehlberg45>();
    case Stepper::bogacki_shampine:
      return make_stepper<BogackiShampine32>();
    case Stepper::chebyshev:
      return make_stepper<Chebyshev>();
    default:
      return nullptr;
  }
}

/// The built-in method that `Numerics::scheme` and `Numerics::stepper` name. It is built at the
/// lowest resolution, which is cheapest, since its parts are rebuilt for each resolution in use.
inline MethodParts named_method(const Numerics& numerics) {
  const bool paper = numerics.scheme == Scheme::paper;
  MethodParts parts =
      paper ? parts_of(paper_method(least_resolution)) : parts_of(default_method(least_resolution));
  parts.name = paper ? "paper" : "default";
  if (auto stepper = named_stepper(numerics.stepper)) parts.stepper = std::move(stepper);
  return parts;
}

/// Refuses a resolution, scheme or stepper that contradicts the user's method. The resolution
/// becomes that of the method's atlas, unless the method is spectral and an accuracy is given.
inline void defer_to(const MethodParts& method, Numerics& numerics) {
  const int resolution = method.operators.grids().resolution();
  require(numerics.resolution == 0 || numerics.resolution == resolution, "Numerics::resolution is ",
          numerics.resolution, ", but the method's atlas has ", resolution, ": leave it out");
  require(numerics.scheme == Scheme::standard,
          "Numerics::scheme does not apply with a Method: leave it out, or take paper_method()");
  require(numerics.stepper == Stepper::automatic,
          "Numerics::stepper does not apply with a Method, which has its tableau: leave it out");
  if (numerics.accuracy == 0 || method.representation == Representation::nodal)
    numerics.resolution = resolution;
}

/// Applies the default accuracy if the user gave no accuracy, tolerance or scheme, and if it would
/// choose the resolution of some capsule.
inline void take_default_accuracy(Setup& setup, const Stage& stage) {
  Numerics& numerics = setup.numerics;
  setup.given = numerics;
  if (numerics.accuracy == 0 && numerics.tolerance == 0 && numerics.scheme == Numerics{}.scheme &&
      !stage.has_fixed_defaults) {
    numerics.accuracy = default_accuracy;
    if (!setup.any_adapts()) numerics.accuracy = 0;
  }
  setup.promised_accuracy = numerics.accuracy;
}

/// Completes a context that has its set-up, its method and its stage. It is collective.
inline Context completed(Context context, Backends backends,
                         std::shared_ptr<const Communicator> communicator) {
  const RankCount ranks = communicator->rank_count();
  Setup& setup = context.setup;
  FlowProblem& problem = context.problem;
  ChosenScheme& scheme = context.scheme;
  const MethodParts& method = context.method;
  const auto grids = method.operators.differences->shared_grids();
  const SchemeParameters sizes(method.representation, grids);
  communicator->collectively<InputError>([&] {
    setup.validate(sizes);
    take_default_accuracy(setup, context.stage);
    setup.is_dense = is_dense_suspension(setup.capsules, setup.fluid);
    scheme = choose_scheme(setup, context.stage.level, method.operators);
    setup.numerics.accuracy = scheme.accuracy;
    setup.numerics.tolerance = scheme.step_tolerance;
    problem.domain = make_domain(setup.fluid.domain, setup.fluid.wall,
                                 {scheme.wall_tolerance, scheme.ewald_tolerance});
    choose_least_resolutions(setup, scheme.resolutions, sizes);
    require_memory(setup.memory(sizes), ranks);  // before anything is built
    problem.discretizations = std::make_unique<DiscretizationCache>(
        SurfaceOperators{method.operators.differences,
                         std::make_shared<LayerQuadrature>(grids, scheme.layers)},
        method.representation);
  });
  problem.backends = backends.at_tolerance ? backends.at_tolerance(scheme.fmm_tolerance) : backends;
  problem.backends.at_tolerance = std::move(backends.at_tolerance);
  problem.executor = sizes.has_weak_form() ? problem.backends.executor : Executor();
  problem.communicator = std::move(communicator);
  problem.viscosity = setup.fluid.viscosity;
  problem.capsule_count = setup.size();
  for (const Capsule& capsule : setup.capsules) {
    problem.has_double_layers |= capsule.viscosity_ratio != 1;
    problem.has_implicit_forces |= has_implicit_stresses(capsule, sizes);
  }
  problem.is_multirate = scheme.accuracy > 0 && !problem.iterates() &&
                         (problem.has_neighbours() || problem.domain->has_walls());
  problem.options = scheme.solver;
  context.stepper = {method.stepper, &method.stepper->for_dissipative_systems(scheme.step_tolerance,
                                                                              scheme.accuracy > 0)};
  context.memory = memory_share(ranks.on_machine);
  return context;
}

/// Without a `method`, the context takes the built-in one that the set-up names. It is collective.
inline Context make_context(Setup setup, std::optional<MethodParts> method, Backends backends,
                            std::shared_ptr<const Communicator> communicator) {
  if (method) communicator->collectively<InputError>([&] { defer_to(*method, setup.numerics); });
  Context context;
  context.method = method ? std::move(*method) : named_method(setup.numerics);
  context.setup = std::move(setup);
  return completed(std::move(context), std::move(backends), std::move(communicator));
}

/// The same set-up and method at another stage. It is collective.
inline Context at_stage(const Context& context, const Stage& stage) {
  Context next;
  next.setup = context.setup;
  next.setup.numerics = context.setup.given;
  next.setup.least_resolutions.clear();
  next.method = context.method;
  next.stage = stage;
  return completed(std::move(next), context.problem.backends, context.problem.communicator);
}

}  // namespace pouflow::detail
