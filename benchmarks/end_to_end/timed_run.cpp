// Runs one reference case without files, and prints its time and errors as JSON. It also compiles
// against the first release, whose time it must give on equal terms.
//
//   timed_run CASE resolution M TOLERANCE
//   timed_run CASE accuracy ACCURACY ESTIMATE
#include <chrono>
#include <iostream>

#include "support/cases.hpp"

namespace pouflow::testing {

template <std::same_as<Numerics> Settings>
Settings settings_from(const std::vector<std::string>& words) {
  Settings numerics;
  numerics.estimate_error = false;
  if (words.at(2) == "resolution") {
    numerics.resolution = std::stoi(words.at(3));
    numerics.tolerance = std::stod(words.at(4));
  } else if constexpr (requires { numerics.accuracy; }) {
    numerics.accuracy = std::stod(words.at(3));
    numerics.estimate_error = words.at(4) == "true";
  }
  return numerics;
}

template <std::derived_from<Measures> Row>
std::string estimate_in(const Row& row) {
  if constexpr (requires { row.estimated_error; })
    return detail::text(", \"estimate\": ", row.estimated_error, ", \"m\": ", row.resolution);
  return {};
}

void time_a_run(const std::vector<std::string>& words) {
  const Table rows = reference(words.at(1));
  const auto numerics = settings_from<Numerics>(words);
  std::string report;
  const auto start = std::chrono::steady_clock::now();
  Simulation<> simulation = simulation_of(words.at(1), numerics);
  for (const auto& row : rows) {
    simulation.advance_to(row.front());
    report += detail::text(
        report.empty() ? "" : ", ", "{\"error\": ", row_error(simulation.measures(), row),
        ", \"uncertainty\": ", row.back(),
        numerics.estimate_error ? estimate_in(simulation.diagnostics()[0]) : "", "}");
  }
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  std::cout << "{\"seconds\": " << took.count()
            << ", \"evaluations\": " << simulation.statistics().evaluations << ", \"rows\": ["
            << report << "]}\n";
}

}  // namespace pouflow::testing

int main(int argc, char** argv) try {
  pouflow::testing::time_a_run({argv, argv + argc});
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
