#pragma once

#include <memory>
#include <vector>

#include "pouflow/runtime/executor/summary.hpp"
#include "pouflow/simulation/context.hpp"
#include "pouflow/solver/capsule_batch.hpp"
#include "pouflow/solver/stages/reports.hpp"

namespace pouflow::detail {

/// The norms of vectors that stack the local capsules' states. Each is a root mean square over a
/// capsule, in its radii, and all are collective.
class StateNorms {
 public:
  StateNorms() = default;
  StateNorms(const Context& context, std::shared_ptr<const CapsuleBatch> batch)
      : context_(&context), batch_(std::move(batch)) {
    std::vector<char> adapts;
    for (const CapsuleModel& model : batch_->models())
      adapts.push_back(context.setup.adapts(model.number) ? 1 : 0);
    adapts_ = batch_->executor().upload(adapts);
  }

  /// The largest of any capsule on any rank. It is NaN if any value is not finite.
  double norm(const State& change) const { return largest(change, MeasureStates::whole); }

  /// The same for shapes about their centres.
  double extent(const State& shapes) const { return largest(shapes, MeasureStates::about_mean); }

  /// The norm of a step's error, in which capsules that adapt give less weight to the high degrees.
  /// An accuracy refers to the measures, which depend mostly on the low degrees. Errors in the high
  /// ones decay, as do the transients after a change of resolution.
  double error_norm(const State& change) const { return largest(change, MeasureStates::as_error); }

  /// As `error_norm`, but the root mean square over all capsules.
  double typical_error(const State& change) const {
    return std::sqrt(context_->communicator().sum(squares(change, MeasureStates::as_error).sum) /
                     static_cast<double>(context_->setup.size()));
  }

 private:
  Summary squares(const State& states, MeasureStates::Kind kind) const {
    const Array<double> each = batch_->executor().array(batch_->size());
    batch_->run(MeasureStates{batch_->layout()->places.data(), batch_->materials(), adapts_.data(),
                              kind, states.data(), each.data()});
    return summary_of(batch_->executor(), each);
  }

  double largest(const State& states, MeasureStates::Kind kind) const {
    const Summary own = squares(states, kind);
    return context_->communicator().max(std::isfinite(own.sum) ? std::sqrt(own.largest) : NAN);
  }

  const Context* context_ = nullptr;
  std::shared_ptr<const CapsuleBatch> batch_;
  Array<char> adapts_;
};

}  // namespace pouflow::detail
