#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "pouflow/stokes/backends/simd.hpp"
#include "pouflow/stokes/ewald/plan.hpp"
#include "pouflow/stokes/ewald/short_range_kernel.hpp"

namespace pouflow::detail {

/// The short-range part of an Ewald sum, on the CPU. For each vector of targets it lists once the
/// images that are within the cutoff of any.
template <std::floating_point Real>
class ShortRangeSum {
 public:
  explicit ShortRangeSum(std::shared_ptr<const EwaldPlan> plan)
      : plan_(std::move(plan)),
        polynomials_(Kernel::polynomials_of(plan_->split)),
        near_((plan_->lists.targets.rows() + lanes - 1) / lanes) {
    const Vectors& images = plan_->lists.images;
    std::vector<Real> places(images.size());
    parallel_runs(images.size(), streaming_grain, [&](Index from, Index to) {
      for (Index i = from; i < to; ++i) places[i] = Real(images.data()[i]);
    });
    for_each_task([&](Index from, Index to) {
      std::vector<Image> found;
      for (Index block = from; block < to; ++block)
        near_[block] = near_images(block, places.data(), found);
    });
  }

  Vectors operator()(const EwaldStrengths& strengths) const {
    const CellLists& lists = plan_->lists;
    Eigen::Matrix<Real, Eigen::Dynamic, width, Eigen::RowMajor> rows(lists.images.rows(), width);
    const StrengthArrays arrays = strengths.arrays();
    parallel_for(rows.rows(), [&](Index i) {
      Kernel::put_source(&lists.images(i, 0), arrays, lists.source_rows[i], lists.cutoff,
                         &rows(i, 0));
    });
    const auto sum = !strengths.has_stresslets ? &ShortRangeSum::sum_block<true, false>
                     : strengths.has_forces    ? &ShortRangeSum::sum_block<true, true>
                                               : &ShortRangeSum::sum_block<false, true>;
    Vectors flow(lists.targets.rows(), 3);
    for_each_task([&](Index from, Index to) {
      for (Index block = from; block < to; ++block) (this->*sum)(block, rows.data(), flow);
    });
    return flow;
  }

 private:
  using Math = Simd<Real, 1>;
  using Number = typename Math::Number;
  using Kernel = ShortRangeKernel<Math>;
  using Image = std::uint32_t;
  static constexpr Index lanes = Number::size, width = Kernel::source_width;

  template <std::invocable<Index, Index> Blocks>
  void for_each_task(const Blocks& blocks) const {
    constexpr Index size = 256 / lanes;
    const Index count = std::ssize(near_);
    parallel_tasks((count + size - 1) / size,
                   [&](Index task) { blocks(task * size, std::min(count, (task + 1) * size)); });
  }

  Index targets_in(Index block) const {
    return std::min(lanes, plan_->lists.targets.rows() - block * lanes);
  }

  std::array<Number, 3> targets_of(Index block) const {
    std::array<Real, lanes> values{};
    std::array<Number, 3> targets{};
    for (int k = 0; k < 3; ++k) {
      for (Index i = 0; i < lanes; ++i)
        values[i] =
            Real(plan_->lists.targets(block * lanes + std::min(i, targets_in(block) - 1), k));
      targets[k] = Number::load(values.data());
    }
    return targets;
  }

  /// `found` is scratch space. The test has no branch, since about half of the candidates fail it.
  [[gnu::flatten]] std::vector<Image> near_images(Index block, const Real* places,
                                                  std::vector<Image>& found) const {
    const CellLists& lists = plan_->lists;
    Bounds box;
    for (Index i = 0; i < targets_in(block); ++i) box.include(at(lists.targets, block * lanes + i));
    const std::array<Number, 3> targets = targets_of(block);
    Index count = 0;
    lists.grid.for_each_run(
        lists.starts.data(), box.low.data(), box.high.data(), [&](Index from, Index to) {
          if (std::ssize(found) < count + to - from) found.resize(2 * (count + to - from));
          for (Index i = from; i < to; ++i) {
            found[count] = static_cast<Image>(i);
            count +=
                Math::any_below(Separation<Math>(targets.data(), places + 3 * i).squared, Number(1))
                    ? 1
                    : 0;
          }
        });
    return {found.begin(), found.begin() + count};
  }

  template <bool Forces, bool Stresslets>
  [[gnu::flatten]] void sum_block(Index block, const Real* rows, Vectors& flow) const {
    const Kernel kernel{polynomials_.data(), plan_->split.degree()};
    const std::array<Number, 3> targets = targets_of(block);
    std::array<Number, 3> total{Number(0), Number(0), Number(0)};
    for (const Image image : near_[block])
      kernel.template add<Forces, Stresslets>(targets.data(), rows + image * width, total.data());
    std::array<Real, lanes> values{};
    for (int k = 0; k < 3; ++k) {
      total[k].store(values.data());
      for (Index i = 0; i < targets_in(block); ++i)
        flow(plan_->lists.target_rows[block * lanes + i], k) = values[i];
    }
  }

  std::shared_ptr<const EwaldPlan> plan_;
  std::vector<typename Kernel::Terms> polynomials_;
  std::vector<std::vector<Image>> near_;
};

}  // namespace pouflow::detail
