// What the walls of a tube cost: against free space, to set up, and for a train.
#include "support/ducts.hpp"
#include "memory.hpp"
#include "timing.hpp"

namespace pouflow::testing {
namespace {

struct Resolved {
  int m;
  Simulation<> simulation;
};

/// The run on the coarsest grid that meets an error, at its end.
Resolved coarsest_run(const Case& c, const Table& rows, double bound) {
  for (int m = 8;; ++m) {
    Case gridded = c;
    gridded.capsules[0].resolution = m;
    Simulation simulation(gridded.capsules, c.fluid, {.accuracy = bound / 3});
    if (run_error(simulation, rows) <= bound) return {m, std::move(simulation)};
  }
}

void evaluate(Simulation<>& simulation) { detail::Internals::of(simulation)->evaluate(); }

/// The case `tube`, and the same capsule in the same flow without the wall.
void tube_evaluation(benchmark::State& state) {
  const double bound = 1e-6 * static_cast<double>(state.range());
  const Case& tube = duct_reference_cases().at("tube");
  const Case free{tube.capsules, {Poiseuille{2 / (1.4 * 1.4), 1.4}}};
  Simulation fine(free.capsules, free.fluid, {.resolution = 36});
  Table free_rows;
  for (const auto& row : reference("tube")) {
    fine.advance_to(row[0]);
    free_rows.push_back(as_row(row[0], fine.measures()));
  }
  Table tube_rows = reference("tube");
  for (auto& row : tube_rows) row.resize(free_rows[0].size());
  on_threads(1, [&] {
    Resolved walled = coarsest_run(tube, tube_rows, bound);
    Resolved open = coarsest_run(free, free_rows, bound);
    const auto [with_wall, without] = best_times(
        50, [&] { evaluate(walled.simulation); }, [&] { evaluate(open.simulation); });
    Case again = tube;
    again.capsules[0].resolution = walled.m;
    Simulation fresh(again.capsules, again.fluid, {.accuracy = bound / 3});
    const double first = seconds([&] { evaluate(fresh); });
    state.counters = {{"m", walled.m},
                      {"free_m", open.m},
                      {"ms", 1e3 * with_wall},
                      {"over_free", with_wall / without},
                      {"set_up_in_evaluations", first / with_wall - 1}};
  });
}

void tube_memory(benchmark::State& state) {
  const Case& tube = duct_reference_cases().at("tube");
  state.counters["MB"] = peak_megabytes([&] {
    Simulation simulation(tube.capsules, tube.fluid, {.resolution = 24});
    simulation.advance_to(2);
    simulation.diagnostics();
  });
}

/// An evaluation of 40 capsules over one of 4.
void tube_train(benchmark::State& state) {
  const Numerics numerics{.resolution = static_cast<int>(state.range()), .tolerance = 1e-5};
  const Case few = train_in_tube(4);
  const Case many = train_in_tube(40);
  Simulation small(few.capsules, few.fluid, numerics);
  Simulation large(many.capsules, many.fluid, numerics);
  const auto job = [](Simulation<>& simulation) { return [&] { evaluate(simulation); }; };
  on_threads(1, [&] {
    const auto [four, forty] = tenfold_times(20, job(small), job(large));
    state.counters = {{"ms_4", 1e3 * four}, {"ms_40", 1e3 * forty}, {"ratio", forty / four}};
  });
}

const std::array duct_benchmarks{
    once("tube_evaluation_ppm", tube_evaluation)->Arg(1000)->Arg(300)->Arg(100),
    once("tube_memory", tube_memory), once("tube_train", tube_train)->Arg(16)->Arg(24)};

}  // namespace
}  // namespace pouflow::testing
