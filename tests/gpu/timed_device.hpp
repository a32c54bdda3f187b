#pragma once

#include <atomic>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "devices.hpp"
#include "pouflow/io/console.hpp"

namespace pouflow::testing {

/// A device that adds up the time of its calls.
class TimedDevice final : public detail::Accelerator {
 public:
  std::atomic<double> seconds = 0;
  /// The pairs of the layers' sums.
  std::atomic<double> layer_pairs = 0;

  explicit TimedDevice(const detail::DeviceBackend& device) : inner_(device.internals_) {}

  Vectors pairs(const PairSum& sum) override {
    return timed([&] { return inner_->pairs(sum); });
  }
  std::vector<Vectors> layers(std::span<const detail::LayerSum> sums) override {
    for (const detail::LayerSum& sum : sums)
      layer_pairs += static_cast<double>(sum.source_count() * sum.plan->targets.rows());
    return timed([&] { return inner_->layers(sums); });
  }
  Vectors fmm(const PairSum& sum, double tolerance) override {
    return timed([&] { return inner_->fmm(sum, tolerance); });
  }
  Vectors ewald(const std::shared_ptr<const detail::EwaldPlan>& plan,
                const detail::EwaldStrengths& strengths) override {
    return timed([&] { return inner_->ewald(plan, strengths); });
  }
  detail::Traffic traffic() const override { return inner_->traffic(); }

 private:
  template <class Work>
  std::invoke_result_t<Work> timed(const Work& work) {
    const detail::Stopwatch watch;
    auto result = work();
    seconds += watch.seconds();
    return result;
  }

  std::shared_ptr<Accelerator> inner_;
};

}  // namespace pouflow::testing
