#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/simulation/forecast.hpp"
#include "pouflow/simulation/method.hpp"
#include "pouflow/simulation/model.hpp"
#include "pouflow/solver/device/kernels.hpp"
#include "pouflow/stokes/backends/fmm.hpp"
#include "pouflow/support/entry.hpp"

#if !POUFLOW_DECLARES_ENTRIES
#include "pouflow/simulation/model/reports.hpp"
#include "pouflow/simulation/model/restarts.hpp"
#include "pouflow/simulation/model/stepping.hpp"
#endif

namespace pouflow {
namespace detail {

template <SumBackend Backend>
std::unique_ptr<Model> on_one_rank(Setup setup, std::optional<MethodParts> method,
                                   const Backend& backend) {
  return std::make_unique<Model>(std::move(setup), std::move(method),
                                 Backends::on_one_rank(for_simulations(backend)));
}

}  // namespace detail

/// Capsules in a Stokes flow, advanced in time from time 0. The constructors throw an `InputError`
/// for an invalid set-up. After a `RunError`, the simulation still holds its last good step.
template <SumBackend Backend = Automatic>
class Simulation {
 public:
  /// Simulates one capsule with the built-in method that `numerics` names.
  explicit Simulation(Capsule capsule, Fluid fluid = {}, const Numerics& numerics = {},
                      Backend backend = {})
      : Simulation(std::vector{std::move(capsule)}, std::move(fluid), numerics,
                   std::move(backend)) {}

  /// Simulates several capsules with the built-in method that `numerics` names.
  ///
  /// This is a template only so that `{.inflation = 0.1}` means one capsule, even to GCC.
  template <std::same_as<void> = void>
  explicit Simulation(std::vector<Capsule> capsules, Fluid fluid = {},
                      const Numerics& numerics = {}, Backend backend = {})
      : internals_(detail::on_one_rank({std::move(capsules), std::move(fluid), numerics},
                                       std::nullopt, detail::validated(backend))) {}

  /// Simulates one capsule with the caller's `Method`.
  template <ChartFamily Charts, int Order, StepMethod Tableau>
  Simulation(Capsule capsule, Fluid fluid, const Method<Charts, Order, Backend, Tableau>& method,
             const Numerics& numerics = {})
      : Simulation(std::vector{std::move(capsule)}, std::move(fluid), method, numerics) {}

  /// Simulates several capsules with the caller's `Method`.
  ///
  /// The type of `capsules` is deduced, so that a braced list means one capsule.
  template <std::same_as<std::vector<Capsule>> Capsules, ChartFamily Charts, int Order,
            StepMethod Tableau>
  Simulation(Capsules capsules, Fluid fluid, const Method<Charts, Order, Backend, Tableau>& method,
             const Numerics& numerics = {})
      : internals_(detail::on_one_rank({std::move(capsules), std::move(fluid), numerics},
                                       detail::parts_of(method),
                                       detail::validated(method.layers.backend()))) {}

  /// For the library's own use, as in `distribute`.
  explicit Simulation(std::unique_ptr<detail::Model> model) : internals_(std::move(model)) {}

  /// The simulated time.
  double time() const { return internals_->time(); }
  /// The number of capsules, on all MPI ranks together.
  Index capsule_count() const { return internals_->setup().size(); }

  /// The numbers of the capsules that this rank holds, in order; without MPI, all of them.
  std::vector<Index> own_capsules() const { return internals_->own_capsules(); }

  /// Takes one adaptive time step, which does not pass `end`. If a check finds that the run misses
  /// its accuracy, this call first repeats the run so far with finer grids.
  void step(double end) { internals_->step(end); }

  /// Steps to the time `end`. Throws a `RunError` if at the present pace that would take weeks.
  void advance_to(double end) {
    detail::Forecast forecast(time(), statistics());
    do {
      step(end);
      forecast.update(time(), statistics(), end);
    } while (time() < end);
  }

  /// The measures of a capsule's shape. They need no flow, and so cost next to nothing.
  Measures measures(Index capsule = 0) const { return internals_->measures(capsule); }

  /// The diagnostics of each capsule that this rank holds. They include the error estimate, for
  /// which a coarse run must catch up with the main one.
  std::vector<Diagnostics> diagnostics() { return internals_->diagnostics(); }

  /// The pressure drop and the rheology of the whole flow, at the present time.
  FlowDiagnostics flow_diagnostics() { return internals_->flow_diagnostics(); }

  /// The fields on a capsule, at the nodes of the atlas scaled to the capsule's present resolution.
  /// The charts overlap, so parts of the surface appear more than once.
  Snapshot snapshot(Index capsule = 0) { return internals_->snapshot(capsule, nullptr); }

  /// The fluid's velocity at any points, inside or outside the capsules and however close to them.
  Vectors velocity_at(const Vectors& points) { return internals_->velocity_at(points); }

  /// The warnings given so far. Each kind of warning is given once.
  const std::vector<std::string>& warnings() const { return internals_->warnings(); }

  /// Counts of the steps, evaluations and iterations so far.
  Statistics statistics() const { return internals_->statistics(); }

 private:
  friend detail::Internals;
  std::unique_ptr<detail::Model> internals_;
};

}  // namespace pouflow
