#pragma once

#include <cmath>
#include <concepts>
#include <memory>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/stokes/device/direct_sums.hpp"
#include "pouflow/stokes/device/ewald_sums.hpp"
#include "pouflow/stokes/device/fast_sums.hpp"

namespace pouflow::detail {

/// All that the device backends do, on any device. It serves one thread at a time.
template <Device D>
class DeviceSums final : public Accelerator {
 public:
  explicit DeviceSums(D device) : link_(device) {}

  const D& device() const { return link_.device(); }

  Traffic traffic() const override {
    const std::lock_guard<std::mutex> lock(mutex_);
    return link_.traffic();
  }

  Vectors pairs(const PairSum& sum) override {
    if (sum.pairs() == 0) return zeros(sum.targets.rows());
    const Batch batch(sum);
    return std::move(on_device([&] { return direct_(batch); }).front());
  }

  std::vector<Vectors> layers(std::span<const LayerSum> sums) override {
    if (sums.empty()) return {};
    const Batch batch(sums);
    return on_device([&] { return direct_(batch); });
  }

  Vectors fmm(const PairSum& sum, double tolerance) override {
    if (sum.pairs() == 0) return zeros(sum.targets.rows());
    if (!all_finite(sum.sources.points) || !all_finite(sum.targets))
      return filled(sum.targets.rows(), NAN);
    const FmmSchedule schedule = schedule_fmm(sum, tolerance);
    return on_device([&] { return fast_(sum, schedule); });
  }

  Vectors ewald(const std::shared_ptr<const EwaldPlan>& plan,
                const EwaldStrengths& strengths) override {
    if (plan->lists.targets.rows() == 0) return zeros(0);
    return on_device([&] { return ewald_(plan, strengths); });
  }

 private:
  template <std::invocable Work>
  std::invoke_result_t<Work> on_device(const Work& work) {
    const std::lock_guard<std::mutex> lock(mutex_);
    [[maybe_unused]] const auto selected = device().select();
    return work();
  }

  mutable std::mutex mutex_;
  DeviceLink<D> link_;
  DirectSums<D> direct_{link_};
  FastSums<D> fast_{link_};
  EwaldSums<D> ewald_{link_};
};

}  // namespace pouflow::detail
