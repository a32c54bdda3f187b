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
/// Capsules are named by their place in the set-up; a rank answers for its own.
class Model {
 public:
  virtual ~Model() = default;

  virtual const Setup& setup() const = 0;
  virtual const Domain& domain() const = 0;
  virtual const SchemeParameters& parameters() const = 0;
  virtual const std::string& method_name() const = 0;
  /// What the accuracy has chosen, as comments of a case file.
  virtual std::string scheme_description() const = 0;
  virtual const Communicator& communicator() const = 0;
  virtual std::vector<Index> own_capsules() const = 0;

  virtual double time() const = 0;
  virtual Statistics statistics() const = 0;
  virtual const std::vector<std::string>& warnings() const = 0;

  /// Adds one, unless all ranks' messages are empty. It is collective.
  virtual void warn(Warning kind, const std::string& message) = 0;

  /// Tries one time step that does not pass `end`. Call `check` until it is done, before and after.
  virtual void advance(double end) = 0;
  /// Does a part of the check of the error that is due, if any. Returns whether it did. A check
  /// that fails takes the time back.
  virtual bool check() = 0;
  /// Takes one step of the coarse copy, if it lags. Returns whether it did.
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
  /// An evaluation needs all ranks, so on several this does one in advance. Any rank may then take
  /// snapshots alone. Every call that changes the state ends with this.
  virtual void prepare_snapshots() = 0;

  virtual SavedState save() const = 0;
  /// Any rank may bring any capsule. If this throws, nothing has changed.
  virtual void restore(SavedState saved) = 0;
  /// As `restore`, but it takes only the shapes, and begins at time zero.
  virtual void start_from(SavedState saved) = 0;

  /// One time step that does not pass `end`, with its checks, and with all that these make it redo.
  void step(double end) {
    const double before = time();
    require_later(end, before);
    while (true) {
      if (check()) continue;
      if (time() > before || time() >= end) return;
      advance(end);
    }
  }

  /// Whether a capsule has anything to come close to.
  bool has_gaps() const { return setup().size() > 1 || domain().has_walls() || domain().repeats(); }
};

}  // namespace pouflow::detail
