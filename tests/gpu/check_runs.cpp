// Runs whole simulations on a GPU and on the CPU, compares them and times them.
//
//   check_runs [NAME...]   only the cases of these names
#include <set>

#include "../support/red_cells.hpp"
#include "ewald_errors.hpp"
#include "kernel_errors.hpp"
#include "reference_runs.hpp"

namespace pouflow::testing {
namespace {

Numerics fixed(int resolution, double tolerance) {
  return {.resolution = resolution, .tolerance = tolerance, .estimate_error = false};
}

auto given(const std::vector<Capsule>& capsules) {
  return [capsules] { return capsules; };
}

RunCase of_cells(const char* name, const RedCells& cells, double end_time) {
  return {name, [cells] { return cells.placed(); }, cells.fluid, cells.numerics, end_time, 5e-4};
}

std::vector<RunCase> run_cases() {
  const Fluid shear{.flow = Shear{1}};
  const Capsule stiff{.law = Skalak{3, 1}, .inflation = 0.05};
  Capsule viscous = stiff;
  viscous.viscosity_ratio = 5;
  const Capsule red_cell{.shape = RedCell{1, Vector3::UnitY()},
                         .law = Skalak{1, INFINITY},
                         .bending_modulus = 0.01,
                         .viscosity_ratio = 5,
                         .membrane_shear_viscosity = 4};
  const Capsule left{.center = {-2, 0.6, 0}, .law = Skalak{2, 1}};
  const Capsule right{.center = {2, -0.6, 0}, .law = Skalak{2, 1}};
  const Capsule above_wall{.center = {0, 1.3, 0}, .law = Skalak{2, 1}, .viscosity_ratio = 3};
  const Capsule in_tube{.law = Skalak{6, 1}, .bending_modulus = 0.06};
  const Periodic box{Vector3::Constant(12.8)};
  return {
      {"shear, default", given({Capsule{}}), shear, {.accuracy = 1e-4}, 4},
      {"shear, m = 16", given({Capsule{}}), shear, fixed(16, 1e-6), 4},
      {"shear, m = 32", given({Capsule{}}), shear, fixed(32, 1e-6), 4},
      {"shear, m = 64", given({Capsule{}}), shear, fixed(64, 1e-6), 1},
      {"shear, m = 48, doubles", given({Capsule{}}), shear, fixed(48, 1e-8), 0.5},
      {"red cell, m = 32", given({red_cell}), shear, fixed(32, 1e-5), 1},
      {"pair, m = 24", given({left, right}), shear, fixed(24, 1e-6), 4},
      {"wall, m = 24", given({above_wall}), {.flow = Shear{1}, .wall = 0}, fixed(24, 1e-6), 1},
      {"tube, m = 24",
       given({in_tube}),
       {.flow = PressureDriven{.mean_speed = 1}, .domain = Tube{1.4}},
       fixed(24, 1e-5),
       0.5},
      {"box of 100",
       [=] { return scatter(stiff, {.count = 100, .gap = 0.1, .domain = box}); },
       {.flow = Shear{1}, .domain = box},
       fixed(12, 1e-4),
       0.2},
      {"cloud of 100, viscous", [=] { return suspension(100, 0.2, viscous, 0.1); }, shear,
       fixed(12, 1e-4), 0.2},
      {"cloud of 1,000", [=] { return suspension(1000, 0.2, stiff, 0.1); }, shear, fixed(12, 1e-4),
       0.05},
      {"cloud of 4,000", [=] { return suspension(4000, 0.2, stiff, 0.1); }, shear, fixed(12, 1e-4),
       0.02, 0.005},
      of_cells("18 red cells in a tube", blood_in_tube(), 2.5e-3),
      of_cells("32 red cells in a box", sheared_cells(32), 5e-3),
      of_cells("1,000 red cells in a box", sheared_cells(1000), 1.3e-3),
  };
}

}  // namespace
}  // namespace pouflow::testing

int main(int argc, char** argv) try {
  using namespace pouflow::testing;
  const pouflow::detail::DeviceBackend cuda = pouflow::detail::cuda_summation();
  // These start CUDA and cuFFT, and load their kernels, before any timing.
  kernel_errors(cuda, {small_sums().back()});
  ewald_error(cuda, ewald_cases.back(), 100);
  std::vector<RunCase> cases = reference_runs(20, 0.25);
  for (RunCase& c : run_cases()) cases.push_back(std::move(c));
  const std::set<std::string> names(argv + 1, argv + argc);
  if (!names.empty())
    std::erase_if(cases, [&](const RunCase& c) { return !names.contains(c.name); });
  pouflow::detail::require(names.empty() || cases.size() == names.size(), "a case is unknown");
  return report_runs(cuda, cases) ? 0 : 1;
} catch (const std::exception& error) {
  std::printf("FAILED: %s\n", error.what());
  return 1;
}
