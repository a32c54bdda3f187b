#include <CLI/CLI.hpp>
#include <iostream>
#include <optional>

#include "devices.hpp"
#include "launch.hpp"
#include "pouflow/capsule.hpp"
#include "pouflow/io/case/reader.hpp"

namespace {

using namespace pouflow;
using namespace pouflow::detail;

constexpr int failed_run = 1;
constexpr int bad_input = 2;

struct Flags {
  std::string case_file, output;
  std::vector<std::string> overrides;
  bool check = false, resume = false, overwrite = false, quiet = false;
};

Summation backend_of(const Case& c) {
  if (c.backend == "automatic") return Automatic{c.fmm_tolerance};
  if (c.backend == "cpu") return Cpu{};
  if (c.backend == "fmm") return Fmm{c.fmm_tolerance};
  if (c.backend == "single_level") return SingleLevel{c.fmm_tolerance, c.clusters};
  if (c.backend == "scalar") return Scalar{};
#ifdef POUFLOW_HAS_THRUST
  if (c.backend == "thrust") return thrust_summation();
#endif
#ifdef POUFLOW_HAS_CUDA
  if (c.backend == "cuda") return cuda_summation();
#endif
  throw InputError("this build has no " + c.backend +
                   " backend: build with the CUDA toolkit and POUFLOW_DEVICES=ON");
}

void execute(const Flags& flags, const Launch& launch) {
  require(flags.check || !flags.output.empty(),
          "--output DIR is required, unless --check is given");
  Case c;
  Summation backend;
  launch.team()->together<InputError>([&] {
    c = read_case(flags.case_file, flags.overrides, launch.team()->size());
    backend = backend_of(c);
  });
  if (launch.team()->size() > 1) {
    // A device fails on one rank alone, and so must not look like an error that all ranks share.
    backend = [sum = backend](const PairSum& pairs) {
      try {
        return sum(pairs);
      } catch (const RunError& error) {
        throw std::runtime_error(error.what());
      }
    };
  }
  const auto model = make_model(std::move(c.setup), backend, launch.team(c.fmm_tolerance));
  if (flags.check) {
    const std::string description = describe(*model, c.notes);
    if (model->team().rank() == 0) std::cout << description << "# the case is valid\n";
    return;
  }
  c.options.directory = flags.output;
  c.options.resume = flags.resume;
  c.options.overwrite = flags.overwrite;
  c.options.quiet = flags.quiet;
  Run(*model, c.options, c.notes).finish();
}

/// Returns an exit status if there is nothing to run.
std::optional<int> parse(int argc, char** argv, Flags& flags) {
  CLI::App app("Simulates capsules in Stokes flow from a case file.", "pouflow-run");
  app.add_option("case", flags.case_file, "The case file (TOML)")->required();
  app.add_option("-o,--output", flags.output, "The folder for the results");
  app.add_option("--set", flags.overrides,
                 "Override a key, as in flow.rate=2 or capsule.0.skalak_c=10")
      ->allow_extra_args(false);
  app.add_flag("--check", flags.check, "Validate and print the case, and do not run it");
  auto* resume =
      app.add_flag("--resume", flags.resume, "Go on from the folder's checkpoint, if it has one");
  app.add_flag("--overwrite", flags.overwrite, "Replace the results that the folder holds")
      ->excludes(resume);
  app.add_flag("-q,--quiet", flags.quiet, "Print only warnings and errors");
  app.set_version_flag("--version", version);
  app.footer("Exit status: 0 done, 1 the run failed, 2 bad input, 128 + n stopped by signal n.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : bad_input;
  }
  return std::nullopt;
}

}  // namespace

int main(int argc, char** argv) {
  std::optional<Launch> launch;
  // All ranks throw the library's own errors together, so one of them speaks.
  const auto report = [&](const std::exception& error, int status) {
    if (!launch || launch->team()->rank() == 0)
      std::cerr << "pouflow-run: " << error.what() << '\n';
    return status;
  };
  try {
    Flags flags;
    if (const auto status = parse(argc, argv, flags)) return *status;
    execute(flags, launch.emplace());
    return 0;
  } catch (const InputError& error) {
    return report(error, bad_input);
  } catch (const Interrupted& error) {
    return report(error, 128 + error.signal());
  } catch (const RunError& error) {
    return report(error, failed_run);
  } catch (const std::exception& error) {
    std::cerr << "pouflow-run: " << error.what() << '\n';
    if (launch) launch->abort(failed_run);
    return failed_run;
  }
}
