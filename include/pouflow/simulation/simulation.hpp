#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/forecast.hpp"
#include "pouflow/simulation/method.hpp"
#include "pouflow/simulation/model.hpp"
#include "pouflow/stokes/backends/fmm.hpp"
#include "pouflow/support/entry.hpp"

#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
std::unique_ptr<Model> make_model(Setup setup, std::optional<MethodParts> method, Backends backends,
                                  std::shared_ptr<const Communicator> communicator);
}
#else
#include "pouflow/simulation/engine.hpp"
#endif

namespace pouflow {
namespace detail {

template <SumBackend Backend>
std::unique_ptr<Model> on_one_rank(Setup setup, std::optional<MethodParts> method,
                                   const Backend& backend) {
  return make_model(std::move(setup), std::move(method), Backends::on_one_rank(backend),
                    std::make_shared<Communicator>());
}

}  // namespace detail

/// Capsules in a flow, from time zero. After a RunError it holds the last good step.
template <SumBackend Backend = Automatic>
class Simulation {
 public:
  /// With the method that `numerics` names.
  explicit Simulation(Capsule capsule, Fluid fluid = {}, const Numerics& numerics = {},
                      Backend backend = {})
      : Simulation(std::vector{std::move(capsule)}, std::move(fluid), numerics,
                   std::move(backend)) {}

  // A template, so that overload resolution prefers the single-capsule constructor where GCC finds
  // both viable, as for `{.inflation = 0.1}`.
  template <std::same_as<void> = void>
  explicit Simulation(std::vector<Capsule> capsules, Fluid fluid = {},
                      const Numerics& numerics = {}, Backend backend = {})
      : internals_(detail::on_one_rank({std::move(capsules), std::move(fluid), numerics},
                                       std::nullopt, detail::validated(backend))) {}

  /// With a method of the caller's.
  template <ChartFamily Charts, int Order, StepMethod Tableau>
  Simulation(Capsule capsule, Fluid fluid, const Method<Charts, Order, Backend, Tableau>& method,
             const Numerics& numerics = {})
      : Simulation(std::vector{std::move(capsule)}, std::move(fluid), method, numerics) {}

  // The list's type is deduced, so that a braced list means the single capsule above.
  template <std::same_as<std::vector<Capsule>> Capsules, ChartFamily Charts, int Order,
            StepMethod Tableau>
  Simulation(Capsules capsules, Fluid fluid, const Method<Charts, Order, Backend, Tableau>& method,
             const Numerics& numerics = {})
      : internals_(detail::on_one_rank({std::move(capsules), std::move(fluid), numerics},
                                       detail::parts_of(method),
                                       detail::validated(method.layers.backend()))) {}

  explicit Simulation(std::unique_ptr<detail::Model> model) : internals_(std::move(model)) {}

  double time() const { return internals_->time(); }
  Index capsule_count() const { return internals_->setup().size(); }

  /// The numbers of the capsules that this rank holds, in order; without MPI, all of them.
  std::vector<Index> own_capsules() const { return internals_->own_capsules(); }

  /// One time step, which does not pass `end`. Under an accuracy the run may first redo its past.
  void step(double end) { internals_->step(end); }

  /// Throws a RunError if the steps stay so short that it would take weeks to get to `end`.
  void advance_to(double end) {
    detail::Forecast forecast(time(), statistics());
    do {
      step(end);
      forecast.update(time(), statistics(), end);
    } while (time() < end);
  }

  /// The shape's measures, which cost next to nothing.
  Measures measures(Index capsule = 0) const { return internals_->measures(capsule); }

  /// One for each capsule. The error estimate in them adds about a third to the cost of the run.
  std::vector<Diagnostics> diagnostics() { return internals_->diagnostics(); }

  FlowDiagnostics flow_diagnostics() { return internals_->flow_diagnostics(); }

  /// At the nodes of the atlas, where the charts overlap.
  Snapshot snapshot(Index capsule = 0) { return internals_->snapshot(capsule, nullptr); }

  /// The fluid's velocity, inside or outside and however close to a membrane.
  Vectors velocity_at(const Vectors& points) { return internals_->velocity_at(points); }

  /// All so far; each kind comes once.
  const std::vector<std::string>& warnings() const { return internals_->warnings(); }

  Statistics statistics() const { return internals_->statistics(); }

 private:
  friend detail::Internals;
  std::unique_ptr<detail::Model> internals_;
};

}  // namespace pouflow
