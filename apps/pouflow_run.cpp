// pouflow-run: reads a case file, and runs it into a result folder.
#include <CLI/CLI.hpp>
#include <iostream>
#include <new>
#include <optional>

#include "devices.hpp"
#include "launch.hpp"
#include "pouflow/capsule.hpp"
#include "pouflow/io/case/backend.hpp"
#include "pouflow/io/case/icu_decoder.hpp"
#include "pouflow/io/case/toml_parser.hpp"

#ifdef POUFLOW_HAS_ASSIMP
#include "pouflow/io/mesh_file.hpp"
#endif

namespace {

using namespace pouflow;
using namespace pouflow::detail;

// Exit statuses.
constexpr int failed_run = 1;
constexpr int bad_input = 2;
constexpr int out_of_time = 3;

struct Flags {
  std::string case_file, output, start_from;
  std::vector<std::string> overrides;
  bool check = false, resume = false, overwrite = false, quiet = false, alone = false;
};

DeviceBackend device_backend(const Case& c, [[maybe_unused]] const Launch& launch) {
#ifdef POUFLOW_HAS_CUDA
  if (c.backend == "thrust") return thrust_gpu_summation(launch.rank_on_machine());
  if (c.backend == "cuda") return cuda_summation(launch.rank_on_machine());
#endif
  throw InputError("this build has no " + c.backend +
                   " backend: build with the CUDA toolkit and POUFLOW_DEVICES=ON");
}

std::unique_ptr<Model> model_of(Case& c, const Launch& launch) {
  const auto build = [&](const auto& backend) { return launch.model(std::move(c.setup), backend); };
  if (auto model = with_host_backend(c, build)) return model;
  DeviceBackend device;
  launch.communicator().collectively<InputError>([&] { device = device_backend(c, launch); });
  device.internals_.tolerance = c.fmm_tolerance;
  return build(device);
}

/// Reads the case into `c`, and builds its model. Packing a cloud or fitting a wall can take long.
std::unique_ptr<Model> set_up(const Flags& flags, const Launch& launch, Case& c) {
  // The output of --check can be saved as a case file, so only a terminal gets its progress.
  Console console(flags.quiet || launch.communicator().rank() != 0 ||
                      (flags.check && !Console::is_on_terminal()),
                  "reading the case");
  const ActivityListener listener(
      [&](const std::string& activity) { console.show_activity(activity); });
  meshing::MeshLibraries mesh_libraries;
#ifdef POUFLOW_HAS_ASSIMP
  mesh_libraries = meshing::linked_libraries();
#endif
  launch.communicator().collectively<InputError>([&] {
    c = read_case(flags.case_file, flags.overrides, decode_with_icu, parse_toml, mesh_libraries,
                  launch.communicator().rank_count());
  });
  console.show_activity("setting up the solver");
  return model_of(c, launch);
}

void execute(const Flags& flags, const Launch& launch) {
  const Stopwatch since_start;
  launch.require_all_ranks();
  require(flags.check || !flags.output.empty(),
          "--output DIR is required, unless --check is given");
  Case c;
  const auto model = set_up(flags, launch, c);
  if (flags.check) {
    if (!c.options.start_from.empty()) start_from(*model, c.options.start_from);
    const std::string description = describe(*model, c.notes);
    if (model->communicator().rank() == 0) std::cout << description << "# the case is valid\n";
    return;
  }
  c.options.directory = flags.output;
  c.options.resume = flags.resume;
  c.options.overwrite = flags.overwrite;
  c.options.quiet = flags.quiet;
  Run(*model, c.options, c.notes, since_start).finish();
}

/// Reads the command line. Returns an exit status if there is nothing to run, as after --help.
std::optional<int> parse(int argc, char** argv, Flags& flags) {
  CLI::App app("Simulates capsules in Stokes flow from a case file.", "pouflow-run");
  app.add_option("case", flags.case_file, "The case file (TOML)")->required();
  app.add_option("-o,--output", flags.output, "The folder for the results");
  app.add_option("--set", flags.overrides,
                 "Override a key, as in flow.rate=2 or capsule.0.skalak_c=10")
      ->allow_extra_args(false);
  app.add_option("--start-from", flags.start_from,
                 "Begin with the shapes in another run's folder or checkpoint");
  app.add_flag("--check", flags.check, "Validate and print the case, and do not run it");
  auto* resume =
      app.add_flag("--resume", flags.resume, "Go on from the folder's checkpoint, if it has one");
  app.add_flag("--overwrite", flags.overwrite, "Replace the results that the folder holds")
      ->excludes(resume);
  app.add_flag("-q,--quiet", flags.quiet, "Print only warnings and errors");
  app.add_flag("--alone", flags.alone, "Run as one process, whatever launcher started it");
  app.set_version_flag("--version", version);
  app.footer(
      "Exit status: 0 done, 1 the run failed, 2 bad input, 3 stopped at wall_clock_limit, "
      "128 + n stopped by signal n.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : bad_input;
  }
  if (!flags.start_from.empty())
    flags.overrides.push_back("start_from=" +
                              toml_string(std::filesystem::absolute(flags.start_from).string()));
  return std::nullopt;
}

}  // namespace

int main(int argc, char** argv) {
  std::optional<Launch> launch;
  // All ranks throw the library's own errors together, so one of them speaks.
  const auto report = [&](const std::exception& error, int status) {
    if (!launch || launch->communicator().rank() == 0)
      std::cerr << "pouflow-run: " << error.what() << '\n';
    return status;
  };
  // Any other error reaches only one rank, which must stop the others.
  const auto abort = [&](const char* message) {
    std::cerr << "pouflow-run: " << message << '\n';
    if (launch) launch->abort(failed_run);
    return failed_run;
  };
  try {
    Flags flags;
    if (const auto status = parse(argc, argv, flags)) return *status;
    execute(flags, launch.emplace(flags.alone));
    return 0;
  } catch (const InputError& error) {
    return report(error, bad_input);
  } catch (const Interrupted& error) {
    return report(error, error.signal() == 0 ? out_of_time : 128 + error.signal());
  } catch (const RunError& error) {
    return report(error, failed_run);
  } catch (const std::bad_alloc&) {
    return abort(
        "out of memory. Lower the resolution or the number of capsules, or ask for more memory");
  } catch (const std::exception& error) {
    return abort(error.what());
  }
}
