#pragma once

#include <CLI/CLI.hpp>
#include <concepts>
#include <iostream>
#include <pouflow/capsule.hpp>
#include <string>

/// The flags that all the examples share.
struct Example {
  CLI::App app;
  pouflow::Numerics numerics;
  pouflow::RunOptions options;

  Example(const std::string& name, const std::string& purpose, double end_time)
      : app(purpose, name) {
    options.end_time = end_time;
    numerics.accuracy = 1e-4;
    options.directory = "results/" + name;
    add("--end-time", options.end_time, "When to stop");
    app.add_option("--accuracy", numerics.accuracy, "The error wanted, in radii");
    app.add_option("--resolution", numerics.resolution, "m: the grid spacing is pi/m");
    app.add_option("--tolerance", numerics.tolerance, "The error of a time step");
    app.add_option("--output", options.directory, "The folder for the results");
    app.add_flag_callback(
        "--paper", [this] { numerics.scheme = pouflow::Scheme::paper; }, "Use the paper's scheme");
    app.add_flag("--overwrite", options.overwrite, "Replace the results in the folder");
    app.add_flag("--resume", options.resume, "Go on from the folder's checkpoint");
  }

  /// For an example that makes its own atlas. Under an accuracy, the simulation chooses another.
  int resolution() const { return app.count("--resolution") > 0 ? numerics.resolution : 24; }

  bool wants_paper() const { return numerics.scheme == pouflow::Scheme::paper; }

  template <std::regular Value>
  void add(const std::string& flag, Value& value, const std::string& help) {
    app.add_option(flag, value, help)->capture_default_str();
  }

  /// Reads the flags, then runs the simulation that `make` returns. Gives the exit status.
  template <std::invocable Make>
  int run(int argc, char** argv, const Make& make) {
    try {
      app.parse(argc, argv);
      // A resolution or the paper's scheme takes the place of the accuracy.
      if (app.count("--accuracy") == 0 && (app.count("--resolution") > 0 || wants_paper()))
        numerics.accuracy = 0;
      auto simulation = make();
      pouflow::run(simulation, options);
      return 0;
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? 0 : 2;
    } catch (const std::exception& error) {
      std::cerr << app.get_name() << ": " << error.what() << '\n';
      return dynamic_cast<const pouflow::InputError*>(&error) != nullptr ? 2 : 1;
    }
  }
};
