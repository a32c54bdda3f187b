#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pouflow/analysis/results.hpp"
#include "pouflow/domain/domain.hpp"
#include "pouflow/parallel/communicator.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/simulation/state/records.hpp"
#include "pouflow/simulation/warnings.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow::detail {

/// A simulation behind an interface, so that output and users' code compile without its numerics.
/// Capsules are numbered by their place in the set-up, and a rank reports only on those it holds.
class Model {
 public:
  virtual ~Model() = default;

  virtual const Setup& setup() const = 0;
  virtual const Domain& domain() const = 0;
  virtual const SchemeParameters& parameters() const = 0;
  virtual const std::string& method_name() const = 0;
  /// The numbers that the accuracy has chosen, formatted as comments of a case file.
  virtual std::string scheme_description() const = 0;
  virtual const Communicator& communicator() const = 0;
  virtual std::vector<Index> own_capsules() const = 0;

  virtual double time() const = 0;
  virtual Statistics statistics() const = 0;
  virtual const std::vector<std::string>& warnings() const = 0;

  /// Adds a warning, unless all ranks' messages are empty. It is collective.
  virtual void warn(Warning kind, const std::string& message) = 0;

  /// Tries one time step that does not pass `end`. Before and after, do all pending `check`s.
  virtual void advance(double end) = 0;
  /// Does one piece of the pending error check, and returns false if none was pending. If the error
  /// is too large, the run goes back, and `time()` decreases.
  virtual bool check() = 0;
  /// Takes one step of the coarse run if it lags behind the main run. Returns whether it did.
  virtual bool catch_up() = 0;
  /// Partitions the capsules over the ranks again, by position and cost.
  virtual void rebalance() = 0;

  virtual int resolution(Index capsule) const = 0;
  virtual Measures measures(Index capsule) const = 0;
  virtual std::vector<Diagnostics> diagnostics() = 0;
  virtual FlowDiagnostics flow_diagnostics() = 0;
  virtual Snapshot snapshot(Index capsule, const Vectors* directions) = 0;
  /// Replaces a snapshot with that of its periodic image in the home cell, if anything repeats.
  virtual void bring_home(Snapshot& snapshot) const = 0;
  virtual Vectors velocity_at(const Vectors& points) = 0;
  /// Evaluates the velocities anew; `diagnostics` and `snapshot` then share them.
  virtual void evaluate() = 0;
  /// On several ranks, evaluates the flow in advance, which needs them all. Any rank can then take
  /// snapshots alone. Every call that changes the state ends with this one.
  virtual void prepare_snapshots() = 0;

  virtual SavedState save() const = 0;
  /// Resumes from a saved state. Any rank may supply any capsule. If this throws, nothing changes.
  virtual void restore(SavedState saved) = 0;
  /// As `restore`, but it takes only the shapes, and begins at time zero.
  virtual void start_from(SavedState saved) = 0;

  /// Takes one time step that does not pass `end`, with its checks and any steps that they repeat.
  void step(double end) {
    const double before = time();
    require_later(end, before);
    while (true) {
      if (check()) continue;
      if (time() > before || time() >= end) return;
      advance(end);
    }
  }

  /// Whether there is another capsule, a wall or a periodic image to measure a gap to.
  bool has_gaps() const { return setup().size() > 1 || domain().has_walls() || domain().repeats(); }
};

}  // namespace pouflow::detail
