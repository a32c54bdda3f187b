#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "pouflow/stokes/layer_sum.hpp"

namespace pouflow::detail {

struct EwaldPlan;
struct EwaldStrengths;

/// What a backend has asked of its device so far. The copies are in either direction.
struct Traffic {
  std::int64_t launches = 0, copies = 0, bytes = 0;

  Traffic operator-(const Traffic& before) const {
    return {launches - before.launches, copies - before.copies, bytes - before.bytes};
  }
};

/// All the work that a simulation can give to a device. Any thread may call it.
class Accelerator {
 public:
  virtual ~Accelerator() = default;

  /// Both are direct sums. Each of the second kind has one layer.
  virtual Vectors pairs(const PairSum& sum) = 0;
  virtual std::vector<Vectors> layers(std::span<const LayerSum> sums) = 0;
  /// By the fast multipole method, to a tolerance as in `Fmm`. The sum is not regularized.
  virtual Vectors fmm(const PairSum& sum, double tolerance) = 0;
  /// The device keeps the latest plan, so a further sum with it copies only the strengths.
  virtual Vectors ewald(const std::shared_ptr<const EwaldPlan>& plan,
                        const EwaldStrengths& strengths) = 0;
  virtual Traffic traffic() const = 0;
};

/// By the FMM if that is faster than the direct sum, and the tolerance is not zero.
inline Vectors sum_on(Accelerator& device, const PairSum& sum, double tolerance) {
  double pairs_a_point = 4e4;  // an estimate of the crossover on an H100
  if (sum.plain_precision == Precision::single && sum.heights == nullptr) pairs_a_point *= 2;
  const auto points = static_cast<double>(sum.sources.points.rows() + sum.targets.rows());
  const bool is_fast =
      tolerance > 0 && sum.widths == nullptr && sum.pairs() > pairs_a_point * points;
  return is_fast ? device.fmm(sum, tolerance) : device.pairs(sum);
}

/// A backend of the library's own that runs on a device.
template <class B>
concept HasAccelerator = requires(const B& backend) {
  { Internals::of(backend) } -> std::convertible_to<std::shared_ptr<Accelerator>>;
};

}  // namespace pouflow::detail
