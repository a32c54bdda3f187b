#include <utility>

#include "devices.hpp"
#include "pouflow/stokes/backends/fmm.hpp"
#include "support/catch.hpp"
#include "support/layers.hpp"
#include "support/sums.hpp"

namespace pouflow::testing {

TEST_CASE("the CPU backend agrees with the scalar sum") {
  CHECK(worst_error_over_bound(Cpu{}) < 1);
}

TEST_CASE("the CPU's batches of layers agree with the scalar sums of each layer") {
  CHECK(worst_layer_error_over_bound(detail::batches_of(Cpu{})) < 1);
  CHECK(worst_layer_error_over_bound([](std::span<const detail::LayerSum> sums) {
          std::vector<Vectors> values = detail::cpu_layers(sums);
          values[0] *= 1 + 1e-9;
          return values;
        }) > 1);
}

TEST_CASE("the default backend takes the FMM sooner for targets that are far from the sources") {
  const Vectors sources = random_vectors(5000, 1), among = random_vectors(20'000, 2);
  const Vectors beyond = detail::translated(among, {4, 0, 0});
  const Sources stresslets{sources, sources, &sources};
  const auto takes_fmm = [&](const Vectors& targets) {
    return detail::fmm_is_faster(
        {.sources = stresslets, .targets = targets, .plain_precision = Precision::single}, 1e-3);
  };
  CHECK_FALSE(takes_fmm(among));
  CHECK(takes_fmm(beyond));
}

TEST_CASE("the comparison of backends sees a wrong wall kernel, and a NaN in any sum") {
  CHECK(worst_error_over_bound([](const PairSum& sum) -> Vectors {
          return (sum.heights != nullptr ? 1 + 1e-9 : 1) * Cpu{}(sum);
        }) > 1);
  bool first = true;
  CHECK_FALSE(worst_error_over_bound([&](const PairSum& sum) -> Vectors {
                return (std::exchange(first, false) ? NAN : 1.0) * Cpu{}(sum);
              }) < 1);
}

#ifdef POUFLOW_HAS_THRUST
TEST_CASE("the Thrust backend agrees with the scalar sum") {
  CHECK(worst_error_over_bound(detail::thrust_summation()) < 1);
}
#endif

TEST_CASE("the image sums cancel the flow on the wall") {
  const Vectors points = random_vectors(40, 1).rowwise() + Eigen::RowVector3d(0, 1.2, 0);
  const Vectors strengths = random_vectors(40, 2);
  const Vectors normals = random_vectors(40, 3);
  const Vectors targets = 2 * random_vectors(30, 4) * Vector3(1, 0, 1).asDiagonal();
  const Scalars heights = Scalars::Zero(30);
  for (const Vectors* dipoles : {static_cast<const Vectors*>(nullptr), &normals}) {
    const Sources sources{points, strengths, dipoles};
    CHECK(relative_error<3>(-Cpu{}({.sources = sources, .targets = targets, .heights = &heights}),
                            Cpu{}({sources, targets})) < 1e-12);
  }
}

}  // namespace pouflow::testing
