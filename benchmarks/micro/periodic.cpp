// What a periodic box costs.
#include "memory.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

/// Strained spheres at a volume fraction of 0.2. In a fluid at rest, all flow is their own.
struct StrainedSuspension {
  Periodic box;
  std::vector<Capsule> capsules;

  StrainedSuspension(Index count, double viscosity_ratio)
      : box{Vector3::Constant(std::cbrt(static_cast<double>(count) * 4 * detail::pi / 3 / 0.2))},
        capsules(scatter(
            {.stress_free_shape = Ellipsoid{0.8, 1, 0.9}, .viscosity_ratio = viscosity_ratio},
            {.count = count, .orientation = Orientation::random, .domain = box})) {}

  /// The tolerance is that of the fast multipole method, or of the Ewald sum.
  Simulation<> simulation(bool is_periodic, double accuracy, double tolerance) const {
    return Simulation<>(capsules, {.domain = is_periodic ? Confinement(box) : Unconfined{}},
                        {.resolution = 12, .accuracy = accuracy, .ewald_tolerance = tolerance},
                        Automatic{.tolerance = tolerance});
  }
};

auto evaluation_of(Simulation<>& simulation) {
  return [&simulation] { detail::Internals::of(simulation)->evaluate(); };
}

double velocity_error(Simulation<>& simulation, Simulation<>& exact) {
  double error = 0, size = 0;
  for (Index i = 0; i < exact.capsule_count(); ++i) {
    const Vectors expected = exact.snapshot(i).velocity;
    error += (simulation.snapshot(i).velocity - expected).squaredNorm();
    size += expected.squaredNorm();
  }
  return std::sqrt(error / size);
}

/// The Ewald sum gets the loosest tolerance at which its error is no larger than that in free
/// space.
void periodic_against_free(benchmark::State& state) {
  const double accuracy = std::pow(10.0, -static_cast<double>(state.range(0)));
  const StrainedSuspension suspension(200, static_cast<double>(state.range(1)));
  auto free = suspension.simulation(false, accuracy, accuracy);
  auto exact_free = suspension.simulation(false, accuracy, 1e-8);
  auto exact = suspension.simulation(true, accuracy, 1e-8);
  const double free_error = velocity_error(free, exact_free);
  for (int halvings = 0; halvings < 20; ++halvings) {
    const double tolerance = std::ldexp(1e-2, -halvings);
    auto periodic = suspension.simulation(true, accuracy, tolerance);
    const double error = velocity_error(periodic, exact);
    if (error > free_error) continue;
    const auto [in_box, in_free_space] =
        best_times(4, evaluation_of(periodic), evaluation_of(free));
    state.counters = {{"s", in_box},
                      {"time_ratio", in_box / in_free_space},
                      {"error", error},
                      {"free_error", free_error},
                      {"tolerance", tolerance}};
    return;
  }
  state.SkipWithError("no tolerance reaches the error in free space");
}

void periodic_growth(benchmark::State& state) {
  const StrainedSuspension few(200, 1), many(2000, 1);
  std::optional<Simulation<>> small, large;
  const auto megabytes = [](const StrainedSuspension& suspension,
                            std::optional<Simulation<>>& kept) {
    return peak_megabytes([&] {
      kept = suspension.simulation(true, 1e-3, 0.001 / 3);
      evaluation_of (*kept)();
    });
  };
  const double least = megabytes(few, small);
  const double most = megabytes(many, large);
  const auto [short_time, long_time] =
      tenfold_times(3, evaluation_of(*small), evaluation_of(*large));
  state.counters = {{"s", long_time},
                    {"time_ratio", long_time / short_time},
                    {"MB", most},
                    {"memory_ratio", most / least}};
}

const std::array periodic_benchmarks{once("periodic_against_free", periodic_against_free)
                                         ->Args({3, 1})
                                         ->Args({4, 1})
                                         ->Args({5, 1})
                                         ->Args({3, 5})
                                         ->ArgNames({"digits", "ratio"}),
                                     once("periodic_growth", periodic_growth)};

}  // namespace
}  // namespace pouflow::testing
