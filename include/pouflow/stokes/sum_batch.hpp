#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/runtime/executor/executor.hpp"
#include "pouflow/stokes/layer_sum.hpp"

namespace pouflow {

/// Independent sums that a `BatchBackend` gets together: those of all capsules' layers on their own
/// surfaces and near them. A batch is valid only during the call that it is passed to.
class SumBatch {
 public:
  /// One sum of a batch, with its sources.
  class Item {
   public:
    /// The sum, which refers to this item's arrays.
    PairSum sum() const { return layer_->of(sources_.view()); }

   private:
    friend SumBatch;
    explicit Item(const detail::LayerSum& layer)
        : layer_(&layer), sources_(layer.sources().only()) {}

    const detail::LayerSum* layer_;
    detail::SourceSet sources_;
  };

  /// For the library's own use. Each sum has one layer.
  explicit SumBatch(std::span<const detail::LayerSum> sums) : internals_(sums) {}

  /// The number of sums.
  Index size() const { return std::ssize(internals_); }

  /// Computes the sources of sum i, which take more memory than the capsule's shape does. Several
  /// threads may call this at once.
  Item operator[](Index i) const { return Item(internals_[i]); }

 private:
  friend detail::Internals;
  std::span<const detail::LayerSum> internals_;
};

/// A backend that also takes many sums at once, and returns the result of each in their order. Any
/// other backend gets a batch's sums one by one, on several threads.
template <class B>
concept BatchBackend = SumBackend<B> && requires(const B& backend, const SumBatch& batch) {
  { backend.sum_batch(batch) } -> std::same_as<std::vector<Vectors>>;
};

namespace detail {

/// Makes a BatchSummation from a backend that takes one PairSum at a time.
inline BatchSummation one_by_one(Summation backend) {
  return layer_by_layer([sum = std::move(backend)](std::span<const LayerSum> sums) {
    const SumBatch batch(sums);
    std::vector<Vectors> values(sums.size());
    for_each_sum(batch.size(), [&](Index i) { values[i] = sum(batch[i].sum()); });
    return values;
  });
}

/// The library's own backends for the CPU specialize this, with a static member `of` that gives a
/// faster BatchSummation. A class that derives from one of them does not get that.
template <SumBackend Backend>
struct OwnBatches {};

template <class B>
concept HasOwnBatches = requires(const B& backend) {
  OwnBatches<B>::of(backend);
};

template <SumBackend Backend>
BatchSummation batches_of(const Backend& backend) {
  if constexpr (HasOwnBatches<Backend>) {
    return OwnBatches<Backend>::of(backend);
  } else if constexpr (BatchBackend<Backend>) {
    return layer_by_layer([backend](std::span<const LayerSum> sums) {
      std::vector<Vectors> values = backend.sum_batch(SumBatch(sums));
      require_count(std::ssize(values), "results", std::ssize(sums), "sums");
      for (std::size_t i = 0; i < sums.size(); ++i)
        require_count(values[i].rows(), "rows", sums[i].plan->targets.rows(), "targets");
      return values;
    });
  } else {
    return one_by_one(guarded(backend));
  }
}

/// Prepares the sums that differ from the given one only in their strengths.
using SumPlanner = std::function<Summation(const PairSum&)>;

inline SumPlanner without_plan(Summation backend) {
  return [sum = std::move(backend)](const PairSum& /*first*/) { return sum; };
}

/// The library's fast sums for the CPU specialize this, with a static member `of` that gives their
/// SumPlanner.
template <SumBackend Backend>
struct OwnPlans {};

/// A class that only inherits the member does not count, since the copy would not be of that class.
template <class B>
concept TakesTolerance = requires(const B& backend) {
  { backend.with_default_tolerance(1.0) } -> std::same_as<B>;
};

/// A backend of the library's own that runs on a device. A class that wraps one, or derives from
/// one, gets its sums through its own calls.
template <class B>
concept HasDevice = TakesTolerance<B> && requires(const B& backend) {
  { Internals::of(backend).executor() } -> std::same_as<Executor>;
};

/// Where a simulation's sums go.
struct Backends {
  /// Sums over the sources that this rank holds.
  Summation local;
  BatchSummation layers;
  /// Plans the sum of every rank's sources at this rank's targets, which is never regularized. The
  /// result takes that sum with any strengths. Both calls are collective.
  SumPlanner plan_global;
  /// The same for this rank's sources alone.
  SumPlanner plan_local = plan_global;
  /// Makes these backends again with a default tolerance for fast sums. Null for direct sums.
  std::function<Backends(double)> at_tolerance = nullptr;
  /// Where the stages of an evaluation run. A device takes the sums too, with its FMM at this
  /// tolerance unless that is zero.
  Executor executor = {};
  double device_tolerance = 0;

  template <SumBackend Backend>
  static Backends on_one_rank(const Backend& backend) {
    const Summation sum = guarded(backend);
    Backends result{sum, batches_of(backend), without_plan(sum)};
    if constexpr (requires { OwnPlans<Backend>::of(backend); })
      result.plan_global = result.plan_local = OwnPlans<Backend>::of(backend);
    if constexpr (TakesTolerance<Backend>) {
      result.at_tolerance = [backend](double tolerance) {
        return on_one_rank(backend.with_default_tolerance(tolerance));
      };
    }
    if constexpr (HasDevice<Backend>) {
      result.executor = Internals::of(backend).executor();
      result.device_tolerance = Internals::of(backend).tolerance;
    }
    return result;
  }
};

}  // namespace detail
}  // namespace pouflow
