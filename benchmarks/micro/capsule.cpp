// One capsule: evaluations, steppers, and the time to a given error.
#include "support/cases.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

void evaluation(benchmark::State& state) {
  auto simulation = simulation_of("skalak_shear", {.resolution = static_cast<int>(state.range())});
  simulation.advance_to(4);
  const auto evaluate = [&] { detail::Internals::of(simulation)->evaluate(); };
  const PlainSum sum;
  const auto on = [](int threads, const auto& job) {
    return [threads, &job] { on_threads(threads, job); };
  };
  const auto [one, plain_one, two, plain_two] =
      best_times(100, on(1, evaluate), on(1, sum), on(2, evaluate), on(2, sum));
  state.counters["ms_1_thread"] = 1e3 * one;
  state.counters["Mpairs_1_thread"] = one / plain_one * PlainSum::pairs / 1e6;
  state.counters["Mpairs_2_threads"] = two / plain_two * PlainSum::pairs / 1e6;
  state.counters["speedup"] = one / two;
  state.counters["plain_speedup"] = plain_one / plain_two;
}

/// The least resolution whose run of `ellipsoid_shear` meets the error, and the time of that run.
std::pair<int, double> cheapest_run(Scheme scheme, double bound) {
  const Table rows = reference("ellipsoid_shear");
  for (int m = 8;; ++m) {
    double error = 0;
    const auto run = [&] {
      auto simulation = simulation_of("ellipsoid_shear", {.resolution = m, .scheme = scheme});
      for (const auto& row : rows) {
        if (error <= bound) error = worse(error, run_error(simulation, {row}));
      }
    };
    const double time = seconds(run);
    if (error <= bound) return {m, time > 5 ? time : std::min(time, best_times(3, run)[0])};
  }
}

void time_to_error(benchmark::State& state) {
  const double bound = 1e-6 * static_cast<double>(state.range());
  const auto [m, time] = cheapest_run(Scheme::standard, bound);
  const auto [paper_m, paper_time] = cheapest_run(Scheme::paper, bound);
  state.counters = {{"m", m},
                    {"s", time},
                    {"paper_m", paper_m},
                    {"paper_s", paper_time},
                    {"speedup", paper_time / time}};
}

struct Outcome {
  double time;
  Measures measures;
  Statistics statistics;
};

Outcome timed_run(const Case& c, const Numerics& numerics, double end) {
  const detail::Stopwatch watch;
  Simulation simulation(c.capsules, c.fluid, numerics);
  simulation.advance_to(end);
  return {watch.seconds(), simulation.measures(), simulation.statistics()};
}

/// Returns the default's outcome and Fehlberg's.
std::pair<Outcome, Outcome> against_fehlberg(benchmark::State& state, const Case& c, int m,
                                             double end) {
  const Outcome automatic = timed_run(c, {.resolution = m}, end);
  const Outcome fehlberg = timed_run(c, {.resolution = m, .stepper = Stepper::fehlberg}, end);
  state.counters = {{"s", automatic.time},
                    {"evaluations", static_cast<double>(automatic.statistics.evaluations)},
                    {"fehlberg_evaluations", static_cast<double>(fehlberg.statistics.evaluations)},
                    {"speedup", fehlberg.time / automatic.time}};
  return {automatic, fehlberg};
}

void stiff_skalak(benchmark::State& state) {
  // As a user's law it stays an explicit force, so that this times the steppers alone.
  const auto law = [](double i1, double i2) { return Skalak{1, 100}(i1, i2); };
  const Case c{{{.law = law}}, {Shear{1}}};
  const auto [automatic, fehlberg] = against_fehlberg(state, c, 24, 7.5);
  const auto tight = as_row(
      0, timed_run(c, {.tolerance = 1e-9, .stepper = Stepper::dormand_prince}, 7.5).measures);
  state.counters["error"] = row_error(automatic.measures, tight);
  state.counters["fehlberg_error"] = row_error(fehlberg.measures, tight);
}

void stiff_parachute(benchmark::State& state) {
  against_fehlberg(state, reference_cases().at("parachute"), static_cast<int>(state.range()), 8);
}

void not_stiff(benchmark::State& state) {
  const char* name = std::array{"ellipsoid_shear", "ellipsoid_poiseuille", "skalak_shear",
                                "neo_hookean_shear"}[state.range()];
  against_fehlberg(state, reference_cases().at(name), 24, reference(name).back()[0]);
  state.SetLabel(name);
}

void viscosity_ratio(benchmark::State& state) {
  std::array<Outcome, 2> outcomes{};
  const auto job = [&](int k, const char* name) {
    return [&, k, name] { outcomes[k] = timed_run(reference_case(name), {.resolution = 24}, 6); };
  };
  const auto [viscous, plain] = best_times(3, job(0, "viscous_interior"), job(1, "skalak_shear"));
  const auto steps = [&](int k) { return static_cast<double>(outcomes[k].statistics.steps); };
  state.counters["cost_of_a_step"] = viscous / steps(0) / (plain / steps(1));
  state.counters["cost_of_a_run"] = viscous / plain;
}

/// The iterations of the solve for each evaluation, at two resolutions.
void krylov_count(benchmark::State& state) {
  const std::array names{"viscous_interior", "inextensible_red_cell", "viscous_red_cell",
                         "vesicle_shear", "viscous_membrane"};
  const char* name = names.at(state.range());
  state.SetLabel(name);
  for (const int m : {16, 32}) {
    const Statistics counts =
        timed_run(reference_case(name), {.resolution = m}, reference(name).back()[0]).statistics;
    state.counters[detail::text("m_", m)] =
        static_cast<double>(counts.iterations) / static_cast<double>(counts.evaluations);
  }
}

const std::array capsule_benchmarks{once("evaluation", evaluation)->Arg(16)->Arg(32),
                                    once("time_to_error_ppm", time_to_error)->Arg(10)->Arg(2),
                                    once("stiff_skalak", stiff_skalak),
                                    once("stiff_parachute", stiff_parachute)->Arg(24)->Arg(32),
                                    once("not_stiff", not_stiff)->DenseRange(0, 3),
                                    once("viscosity_ratio", viscosity_ratio),
                                    once("krylov_count", krylov_count)->DenseRange(0, 4)};

}  // namespace
}  // namespace pouflow::testing
