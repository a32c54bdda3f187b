#pragma once

#include "pouflow/stokes/kernels/pair_kernels.hpp"
#include "pouflow/stokes/kernels/wall_kernels.hpp"
#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow::detail {

/// Which kernel a sum asks for.
struct KernelChoice {
  bool stresslets = false, regularized = false, images = false;
  Precision precision = Precision::full;
  Smoothing smoothing = Smoothing::ninth_order;

  static KernelChoice of(const PairSum& sum, bool stresslets) {
    if (sum.widths != nullptr) return {stresslets, true, false, sum.precision, sum.smoothing};
    // Images are always in full precision.
    if (sum.heights != nullptr) return {stresslets, false, true};
    return {stresslets, false, false, sum.plain_precision};
  }

  bool operator==(const KernelChoice&) const = default;
};

template <PairKernel Kernel>
const Kernel& smooth_kernel(Smoothing smoothing) {
  // Each is fitted when it is first used.
  if (smoothing == Smoothing::ninth_order) {
    static const Kernel ninth(smoothing);
    return ninth;
  }
  if (smoothing == Smoothing::bounded) {
    static const Kernel bounded(smoothing);
    return bounded;
  }
  static const Kernel fifth(Smoothing::fifth_order);
  return fifth;
}

/// Calls `run` with that kernel. Plain kernels may have arithmetics of their own.
template <Arithmetic Full, Arithmetic Single, Arithmetic Plain = Full,
          Arithmetic PlainSingle = Single, std::invocable<Stokeslet<Plain>> Run>
auto with_kernel(const KernelChoice& choice, const Run& run) {
  const bool stresslets = choice.stresslets;
  const bool single = choice.precision == Precision::single;
  if (choice.regularized && single) {
    return stresslets ? run(smooth_kernel<SmoothStresslet<Single>>(choice.smoothing))
                      : run(smooth_kernel<SmoothStokeslet<Single>>(choice.smoothing));
  }
  if (choice.regularized) {
    return stresslets ? run(smooth_kernel<SmoothStresslet<Full>>(choice.smoothing))
                      : run(smooth_kernel<SmoothStokeslet<Full>>(choice.smoothing));
  }
  if (choice.images) return stresslets ? run(StressletImage<Full>{}) : run(StokesletImage<Full>{});
  if (single) return stresslets ? run(Stresslet<PlainSingle>{}) : run(Stokeslet<PlainSingle>{});
  return stresslets ? run(Stresslet<Plain>{}) : run(Stokeslet<Plain>{});
}

template <Arithmetic Full, Arithmetic Single, Arithmetic Plain = Full,
          Arithmetic PlainSingle = Single, std::invocable<Stokeslet<Plain>> Run>
Vectors with_kernel(const PairSum& sum, const Run& run) {
  if (sum.pairs() == 0) return zeros(sum.targets.rows());
  return with_kernel<Full, Single, Plain, PlainSingle>(
      KernelChoice::of(sum, sum.sources.normals != nullptr), run);
}

}  // namespace pouflow::detail
