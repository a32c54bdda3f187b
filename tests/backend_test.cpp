#include <barrier>
#include <thread>

#include "devices.hpp"
#include "pouflow/stokes/backends/cpu.hpp"
#include "pouflow/stokes/backends/tiling.hpp"
#include "pouflow/stokes/staging.hpp"
#include "support/catch.hpp"
#include "support/sums.hpp"

namespace pouflow::testing {
namespace {

/// Runs the CUDA kernel's source on the host, with a real thread for each thread of a block.
template <detail::PairKernel Kernel>
Vectors run_tiled(const Kernel& kernel, const PairSum& sum) {
  constexpr int slices = 2;
  const detail::Staged<Kernel> in(sum);
  const Index rows = in.targets.rows();
  // One more column shows any write past the end.
  Eigen::MatrixXd parts = Eigen::MatrixXd::Constant(3 * rows, slices + 1, NAN);
  const detail::TiledSum<Kernel> work{
      kernel, in.sources.data(), in.targets.data(), in.sources.rows(), rows, slices, parts.data()};
  std::vector<typename Kernel::Math::Real> tile(detail::tile_size * Kernel::source_width);
  std::barrier meeting(detail::tile_size);
  const auto thread_body = [&](int thread) {
    for (long block = 0; block * detail::tile_size < rows; ++block) {
      for (int slice = 0; slice < slices; ++slice)
        work.run(block, slice, thread, tile.data(), [&] { meeting.arrive_and_wait(); });
    }
  };
  std::vector<std::thread> threads;
  threads.reserve(detail::tile_size);
  for (int thread = 0; thread < detail::tile_size; ++thread)
    threads.emplace_back(thread_body, thread);
  for (std::thread& thread : threads) thread.join();
  REQUIRE(parts.col(slices).array().isNaN().all());
  return detail::unflatten(in.scale * parts.leftCols(slices).rowwise().sum());
}

}  // namespace

TEST_CASE("the CPU backend agrees with the scalar sum") {
  CHECK(worst_error_over_bound(Cpu{}) < 1);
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

TEST_CASE("the CUDA kernel's tiling agrees with the scalar sum on the host") {
  CHECK(worst_error_over_bound([](const PairSum& sum) {
          return detail::with_kernel<detail::OneLane<double>, detail::OneLane<float>>(
              sum, [&]<detail::PairKernel K>(const K& kernel) { return run_tiled(kernel, sum); });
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
