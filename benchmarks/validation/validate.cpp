// Prints the tables of docs/validation.md.
#include <cstdio>
#include <iostream>

#include "long_runs.hpp"
#include "paper_table.hpp"
#include "pouflow/io/console.hpp"
#include "pouflow/stokes/point_sums.hpp"
#include "support/lattices.hpp"

namespace {

using namespace pouflow;
using namespace pouflow::testing;

void print_references() {
  std::puts("Error (its estimate).\n\n| Case | m = 16 | 24 | 32 |\n|---|---|---|---|");
  auto cases = reference_cases();
  cases.insert(implicit_reference_cases().begin(), implicit_reference_cases().end());
  for (const auto& entry : cases) {
    std::printf("| `%s` |", entry.first.c_str());
    for (const int m : {16, 24, 32}) {
      auto simulation = simulation_of(entry.first, {.resolution = m});
      double error = 0;
      double estimate = 0;
      for (const auto& row : reference(entry.first)) {
        error = worse(error, run_error(simulation, {row}));
        estimate = worse(estimate, simulation.diagnostics()[0].spatial_error);
      }
      std::printf(" %.1e (%.0e) |", error, estimate);
    }
    std::cout << std::endl;
  }
}

constexpr std::array<Numerics, 5> reference_settings{{{.resolution = 16},
                                                      {.resolution = 24},
                                                      {.resolution = 32},
                                                      {.accuracy = 1e-3},
                                                      {.accuracy = 1e-4}}};

void print_comparisons(const std::vector<Comparison>& table) {
  std::puts("\n| Rigid sphere | exact | pouflow | relative error |\n|---|---|---|---|");
  for (const auto& [name, exact, computed] : table)
    std::printf("| %s | %.7g | %.7g | %.0e |\n", name.c_str(), exact, computed,
                computed / exact - 1);
}

void print_lattices() {
  std::puts("| Case | m = 16 | 24 | 32 | accuracy 1e-3 | 1e-4 |\n|---|---|---|---|---|---|");
  std::printf("| `lattice_shear` |");
  for (const Numerics& numerics : reference_settings)
    std::printf(" %.1e |", lattice_shear_error(numerics));
  std::puts("");
  print_comparisons(rigid_lattice_table({.resolution = 24}));
}

void print_walls() {
  std::puts("The error, and in brackets the largest that it is of a row's allowance.\n");
  std::puts("| Case | m = 16 | 24 | 32 | accuracy 1e-3 | 1e-4 |\n|---|---|---|---|---|---|");
  for (const auto& [name, c] : duct_reference_cases()) {
    std::printf("| `%s` |", name.c_str());
    for (const Numerics& numerics : reference_settings) {
      Simulation simulation(c.capsules, c.fluid, numerics);
      double error = 0;
      double share = 0;
      for (const auto& row : reference(name)) {
        const double own = duct_row_error(simulation, row);
        error = worse(error, own);
        share = worse(share, own / std::max(3e-4, row.back()));
      }
      std::printf(" %.1e (%.2f) |", error, share);
    }
    std::cout << std::endl;
  }
  print_comparisons(rigid_sphere_table({.resolution = 24}));
  std::printf("\nJeffery's orbit: %.1e\n", jeffery_error({.resolution = 24}));
}

void print_drift() {
  std::puts(
      "| To t = 100 | largest change of volume | change of deformation after t = 50 "
      "|\n|---|---|---|");
  for (const auto& [name, m] : {std::pair{"skalak_shear", 16}, {"parachute", 24}}) {
    for (const bool conserve : {true, false}) {
      auto simulation = simulation_of(name, {.resolution = m, .conserve_volume = conserve});
      const double start = simulation.measures().volume;
      double drift = 0;
      std::vector<double> late;
      for (int t = 1; t <= 100; ++t) {
        simulation.advance_to(t);
        drift = worse(drift, std::abs(simulation.measures().volume / start - 1));
        if (t >= 50) late.push_back(simulation.measures().taylor_deformation);
      }
      std::printf("| `%s`, m = %d, %s | %.0e | %.0e |\n", name, m, conserve ? "corrected" : "raw",
                  drift, std::ranges::max(late) - std::ranges::min(late));
    }
  }
}

void print_sweep() {
  const Shape shape = Ellipsoid{0.6, 1, 1};
  const ShapeErrors errors(shape);
  std::puts("The error of the single layer for each upsampling and width.\n");
  std::puts("| m | upsampling | width 1.2 | 1.5 | 1.8 |\n|---|---|---|---|---|");
  for (const int m : {16, 24, 32}) {
    for (const double upsampling : {1.5, 1.75, 2.0, 3.0}) {
      std::printf("| %d | %.2f |", m, upsampling);
      for (const double width : {1.2, 1.5, 1.8}) {
        std::printf(
            " %.0e |",
            errors.at<12>(m, {}, {.upsampling = upsampling, .width = width}).at("single layer"));
      }
      std::puts("");
    }
  }
}

/// Cubic interpolation in a table of (polar angle, value).
double look_up(const Table& table, double angle) {
  const auto above =
      std::ranges::lower_bound(table, angle, {}, [](const auto& row) { return row[0]; }) -
      table.begin();
  const auto first = std::clamp<Index>(above - 2, 0, std::ssize(table) - 4);
  double value = 0;
  for (Index i = first; i < first + 4; ++i) {
    double weight = 1;
    for (Index j = first; j < first + 4; ++j)
      weight *= j == i ? 1 : (angle - table[j][0]) / (table[i][0] - table[j][0]);
    value += weight * table[i][1];
  }
  return value;
}

void print_red_cell(const std::string& folder) {
  const auto disc = [](const Vector3& p) {
    const double s2 = 1 - p.z() * p.z();
    return Vector3(p.x(), p.y(), p.z() / 2 * (0.2072 + 2.0026 * s2 - 1.1228 * s2 * s2));
  };
  std::puts("| m | mean curvature | Gaussian curvature | bending force |\n|---|---|---|---|");
  for (const int m : {16, 24, 32, 48, 64}) {
    const Snapshot s =
        Simulation({.shape = disc, .bending_modulus = 1}, {}, {.resolution = m}).snapshot();
    const auto error = [&](const char* file, const Scalars& values) {
      Table table = read_numbers(folder + "/rbc_exact_" + file + ".csv");
      const auto repeats = [](const auto& a, const auto& b) { return b[0] - a[0] < 1e-9; };
      table.erase(std::unique(table.begin(), table.end(), repeats), table.end());
      double largest = 0;
      double worst = 0;
      for (Index i = 0; i < values.size(); ++i) {
        const double angle = std::acos(s.positions.row(i).normalized().cwiseAbs().z());
        if (angle > 1.5) continue;  // the tables are too sparse at the very rim
        largest = std::max(largest, std::abs(look_up(table, angle)));
        worst = worse(worst, std::abs(look_up(table, angle) - values[i]));
      }
      return worst / largest;
    };
    std::printf("| %d | %.0e | %.0e | %.0e |\n", m, error("curv", s.mean_curvature),
                error("gcurv", s.gaussian_curvature), error("bending", s.force.rowwise().norm()));
  }
}

/// For benchmarks/end_to_end/error_plot.py.
void print_errors_and_times() {
  for (const auto& [scheme, first, last, stride] :
       {std::tuple{Scheme::standard, 8, 28, 2}, {Scheme::paper, 8, 28, 4}}) {
    for (int m = first; m <= last; m += stride) {
      const detail::Stopwatch watch;
      auto simulation = simulation_of("ellipsoid_shear", {.resolution = m, .scheme = scheme});
      const double error = run_error(simulation, reference("ellipsoid_shear"));
      std::printf("%s %d %g %g\n", scheme == Scheme::paper ? "paper" : "default", m,
                  watch.seconds(), error);
    }
  }
}

/// For benchmarks/micro/peers.py: writes points, forces and our sum as raw doubles, and prints its
/// time.
void write_fast_sum(const std::string& path) {
  const detail::SourceSet s = points_on_spheres(2000, 500, 0.2);
  const detail::Stopwatch watch;
  const Vectors flow = stokeslet_sum(s.points, s.strengths, s.points, Fmm{});
  std::printf("%g\n", watch.seconds());
  std::ofstream out(path, std::ios::binary);
  for (const Vectors* field : {&s.points, &s.strengths, &flow})
    out << detail::pack(*field).substr(16);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::map<std::string, void (*)()> plain{
      {"table", print_paper_table}, {"references", print_references},
      {"drift", print_drift},       {"long_runs", print_long_runs},
      {"walls", print_walls},       {"lattices", print_lattices},
      {"sweep", print_sweep},       {"errors_and_times", print_errors_and_times}};
  const std::map<std::string, void (*)(const std::string&)> with_argument{
      {"red_cell", print_red_cell}, {"long_runs", print_long_run}, {"fast_sum", write_fast_sum}};
  if (argc == 2 && plain.contains(argv[1])) {
    plain.at(argv[1])();
  } else if (argc == 3 && with_argument.contains(argv[1])) {
    with_argument.at(argv[1])(argv[2]);
  } else {
    std::cerr << "usage: validate table | references | walls | lattices | drift | long_runs [NAME] "
                 "| sweep | red_cell FOLDER_OF_TABLES\n";
    return 2;
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
