// The plain Stokeslet against the core's peak.
#include <array>

#include "pouflow/stokes/backends/scalar.hpp"
#include "pouflow/stokes/backends/simd.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

using Lanes = xsimd::batch<double>;
constexpr int fma_chains = 12;
constexpr int fma_rounds = 4'000'000;

[[gnu::noinline]] void saturate_fma_units(double factor) {
  std::array<Lanes, fma_chains> sums;
  for (int k = 0; k < fma_chains; ++k) sums[k] = Lanes(k);
  const Lanes scale(factor);
  for (int round = 0; round < fma_rounds; ++round) {
    POUFLOW_UNROLL
    for (Lanes& sum : sums) sum = xsimd::fma(sum, scale, scale);
  }
  Lanes total(0);
  POUFLOW_UNROLL
  for (const Lanes& sum : sums) total += sum;
  benchmark::DoNotOptimize(total);
}

void stokeslet_slots(benchmark::State& state) {
  const PlainSum sum;
  double factor = 0.5;
  benchmark::DoNotOptimize(factor);
  on_threads(1, [&] {
    const auto [peak_time, sum_time] = best_times(
        60, [&] { saturate_fma_units(factor); }, sum);
    const double peak = 1.0 * fma_chains * fma_rounds * Lanes::size / peak_time;
    state.counters["peak_GFMA"] = peak / 1e9;
    state.counters["slots_per_pair"] = peak * sum_time / PlainSum::pairs;
  });
  state.counters["error"] = relative_error<3>(
      sum().topRows(200), Scalar{}({{sum.points, sum.forces}, sum.targets.topRows(200)}));
  state.SetLabel(detail::instruction_set());
}

const auto* const kernel_benchmark = once("stokeslet_slots", stokeslet_slots);

}  // namespace
}  // namespace pouflow::testing
