#include "pouflow/io/run.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/scratch.hpp"

namespace pouflow::testing {
namespace {

Simulation<> stiff_and_viscous(int m) {
  return Simulation({.bending_modulus = 10, .viscosity_ratio = 2}, {Shear{1}}, {.resolution = m});
}

}  // namespace

TEST_CASE("a loaded checkpoint goes on bit for bit") {
  const Scratch file;
  auto whole = stiff_and_viscous(8);
  whole.advance_to(0.4);
  whole.diagnostics();
  for (int i = 0; i < 3; ++i) whole.step(1);
  REQUIRE(whole.statistics().stiff_steps > 3);
  save_checkpoint(whole, file.path);
  auto resumed = stiff_and_viscous(8);
  load_checkpoint(resumed, file.path);
  for (auto* simulation : {&whole, &resumed}) simulation->advance_to(1);
  CHECK(as_row(0, resumed.measures()) == as_row(0, whole.measures()));
  CHECK(resumed.diagnostics()[0].spatial_error == whole.diagnostics()[0].spatial_error);
  CHECK(resumed.statistics().evaluations == whole.statistics().evaluations);
}

TEST_CASE("a checkpoint resumes at another resolution, in both schemes") {
  const Scratch file;
  const Table rows = reference("ellipsoid_shear");
  for (const auto& [scheme, bound] : {std::pair{Scheme::standard, 2e-5}, {Scheme::paper, 2e-3}}) {
    auto coarse = simulation_of("ellipsoid_shear", {.resolution = 14, .scheme = scheme});
    coarse.advance_to(0.05);
    save_checkpoint(coarse, file.path);
    auto fine = simulation_of("ellipsoid_shear", {.resolution = 18, .scheme = scheme});
    load_checkpoint(fine, file.path);
    CHECK(fine.time() == 0.05);
    CHECK(run_error(fine, {rows[0]}) < bound);
  }
}

TEST_CASE("a checkpoint taken up under another flow follows that flow") {
  const Scratch file;
  Simulation moving(Capsule{}, {LinearFlow{.velocity = {1, 0, 0}}}, {.resolution = 8});
  moving.advance_to(1);
  save_checkpoint(moving, file.path);
  Simulation resting(Capsule{}, {}, {.resolution = 8});
  load_checkpoint(resting, file.path);
  resting.advance_to(2);
  CHECK_THAT(resting.measures().centroid.x(), WithinAbs(1, 1e-9));
}

TEST_CASE("a damaged or foreign checkpoint is refused, and changes nothing") {
  const Scratch file;
  auto simulation = stiff_and_viscous(6);
  simulation.advance_to(0.01);
  save_checkpoint(simulation, file.path);
  const std::string good = detail::read_file(file.path, 1);
  simulation.advance_to(0.02);
  const auto load = [&](const std::string& bytes) {
    std::ofstream(file.path, std::ios::binary) << bytes;
    load_checkpoint(simulation, file.path);
  };
  for (std::size_t at = 0; at < good.size(); at += at < 64 ? 1 : 97) {
    std::string flipped = good;
    flipped[at] ^= 4;
    CHECK_THROWS_WITH(load(flipped), ContainsSubstring("corrupt"));
    CHECK_THROWS_WITH(load(good.substr(0, at)), ContainsSubstring("truncated"));
  }
  CHECK_THROWS_WITH(load(std::string(good).replace(8, 1, "\x7f")), ContainsSubstring("newer"));
  CHECK(simulation.time() == 0.02);
  load(good);
  auto pair = simulation_of("pair_shear", {.resolution = 6});
  CHECK_THROWS_WITH(load_checkpoint(pair, file.path), ContainsSubstring("holds 1 capsules"));
}

}  // namespace pouflow::testing
