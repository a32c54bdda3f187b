#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <vector>

#include "pouflow/stokes/backends/simd.hpp"
#include "pouflow/stokes/ewald/cell_lists.hpp"
#include "pouflow/stokes/ewald/short_range_kernel.hpp"

// The short-range part of an Ewald sum, on the CPU.
namespace pouflow::detail {

/// Sums at one vector of targets. `near` is scratch space.
template <bool Forces, bool Stresslets, std::floating_point Real>
[[gnu::flatten]] void short_range_block(const ShortRangeKernel<Simd<Real, 1>>& kernel,
                                        const CellLists& lists, const Real* rows, Index first,
                                        std::vector<const Real*>& near, Vectors& flow) {
  using A = Simd<Real, 1>;
  using Number = typename A::Number;
  constexpr int width = ShortRangeKernel<A>::source_width;
  const Index count = std::min<Index>(Number::size, lists.targets.rows() - first);
  Bounds box;
  for (Index i = 0; i < count; ++i) box.include(at(lists.targets, first + i));
  std::array<Real, Number::size> lanes{};
  std::array<Number, 3> target{};
  for (int k = 0; k < 3; ++k) {
    for (Index i = 0; i < Number::size; ++i)
      lanes[i] = Real(lists.targets(first + std::min(i, count - 1), k));
    target[k] = Number::load(lanes.data());
  }
  // The sources are sifted first, without a branch, since about half of them are too far.
  std::size_t found = 0;
  lists.grid.for_each_run(
      lists.starts.data(), box.low.data(), box.high.data(), [&](Index from, Index to) {
        if (near.size() < found + (to - from)) near.resize(2 * (found + (to - from)));
        for (const Real* row = rows + from * width; row != rows + to * width; row += width) {
          near[found] = row;
          found += A::any_below(Separation<A>(target.data(), row).squared, Number(1)) ? 1 : 0;
        }
      });
  std::array<Number, 3> total{Number(0), Number(0), Number(0)};
  for (std::size_t i = 0; i < found; ++i)
    kernel.template add<Forces, Stresslets>(target.data(), near[i], total.data());
  for (int k = 0; k < 3; ++k) {
    total[k].store(lanes.data());
    for (Index i = 0; i < count; ++i) flow(lists.target_rows[first + i], k) = lanes[i];
  }
}

template <std::floating_point Real>
Vectors short_range_sum(const CellLists& lists, const EwaldSplit& split,
                        const EwaldStrengths& strengths) {
  using Kernel = ShortRangeKernel<Simd<Real, 1>>;
  Eigen::Matrix<Real, Eigen::Dynamic, Kernel::source_width, Eigen::RowMajor> rows(
      lists.images.rows(), Kernel::source_width);
  const StrengthArrays arrays = strengths.arrays();
  parallel_for(rows.rows(), [&](Index i) {
    Kernel::put_source(&lists.images(i, 0), arrays, lists.source_rows[i], lists.cutoff,
                       &rows(i, 0));
  });
  const auto polynomials = Kernel::polynomials_of(split);
  const Kernel kernel{polynomials.data(), split.degree()};
  const auto sum_block = !strengths.has_stresslets ? short_range_block<true, false, Real>
                         : strengths.has_forces    ? short_range_block<true, true, Real>
                                                   : short_range_block<false, true, Real>;
  Vectors flow(lists.targets.rows(), 3);
  constexpr Index task_size = 256;
  parallel_tasks((flow.rows() + task_size - 1) / task_size, [&](Index task) {
    std::vector<const Real*> near;
    const Index end = std::min(flow.rows(), (task + 1) * task_size);
    for (Index first = task * task_size; first < end; first += Kernel::Number::size)
      sum_block(kernel, lists, rows.data(), first, near, flow);
  });
  return flow;
}

}  // namespace pouflow::detail
