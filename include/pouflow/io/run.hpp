#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "pouflow/io/console.hpp"
#include "pouflow/io/description.hpp"
#include "pouflow/io/output_folder.hpp"
#include "pouflow/io/signals.hpp"

namespace pouflow {
namespace detail {

/// Drives a model to its end time, with output, progress and checkpoints.
class Run {
 public:
  Run(Model& model, const RunOptions& options, const CaseNotes& notes)
      : model_(model),
        options_(options),
        times_(output_times(options)),
        folder_(checked(model, options), options, notes.identity),
        console_(model.time(), options.end_time, options.quiet || model.team().rank() != 0),
        warned_(model.warnings().size()) {
    const std::string description = describe(model, notes);
    model.team().on_first_rank<RunError>(
        [&] { write_file(folder_.path("settings.toml"), description); });
    console_.say(description);
  }

  void finish() {
    if (folder_.is_empty()) output();
    for (const double time : times_) {
      if (time <= folder_.last_output_time() || time < model_.time()) continue;
      advance_to(time);
      output();
    }
    const Statistics counts = model_.statistics();
    console_.say(text("finished at time ", model_.time(), " in ", duration_text(console_.elapsed()),
                      ": ", counts.steps, " steps (", counts.stiff_steps, " stiff, ",
                      counts.rejected_steps, " rejected), ", counts.evaluations,
                      " evaluations\nresults are in ", options_.directory.string(),
                      ": diagnostics.csv",
                      options_.vtk_every > 0 ? ", and surface.pvd for ParaView" : ""));
  }

 private:
  static Model& checked(Model& model, const RunOptions& options) {
    require(model.time() <= options.end_time, "end_time is before the simulation's time");
    const auto wall = model.setup().fluid.wall;
    require(!wall || !options.fluid_grid || options.fluid_grid->low[wall_axis] >= *wall,
            "the fluid grid reaches behind the wall");
    return model;
  }

  void advance_to(double time) {
    while (model_.time() < time) {
      try {
        model_.step(time);
      } catch (const RunError& error) {
        std::string kept = text("The last good state, at time ", model_.time(), ", is in ",
                                folder_.path("checkpoint.bin").string());
        try {
          folder_.save();
        } catch (const RunError& second) {
          kept = text("Then pouflow ", second.what());
        }
        throw RunError(text(error.what(), ". ", kept));
      }
      between_steps();
    }
    while (model_.catch_up()) between_steps();
  }

  void between_steps() {
    show_warnings();
    console_.progress(model_.time());
    const auto signal = static_cast<int>(model_.team().largest(SignalWatch::caught()));
    if (signal != 0 ||
        model_.team().largest(since_saved_.seconds()) >= options_.checkpoint_interval)
      save();
    if (signal != 0) {
      throw Interrupted(signal, text("stopped by a signal at time ", model_.time(),
                                     ", after a checkpoint: --resume goes on from there"));
    }
  }

  void save() {
    folder_.save();
    since_saved_ = {};
  }

  void output() {
    model_.rebalance();
    const std::vector<Diagnostics> rows = model_.diagnostics();
    folder_.write(rows);
    save();
    show_warnings();
    console_.say(console_.status(model_.time()) + headline(rows));
  }

  std::string headline(const std::vector<Diagnostics>& rows) const {
    const auto extreme = [&](double Diagnostics::*member, double sign) {
      double value = -INFINITY;
      for (const Diagnostics& row : rows) value = std::max(value, sign * row.*member);
      return sign * model_.team().largest(value);
    };
    const Setup& setup = model_.setup();
    std::string line = text(setup.size() > 1 ? ": largest " : ": ", "deformation ", std::fixed,
                            std::setprecision(4), extreme(&Diagnostics::taylor_deformation, 1));
    if (setup.numerics.estimate_error)
      line += text(", spatial error ", std::scientific, std::setprecision(0),
                   extreme(&Diagnostics::spatial_error, 1));
    if (setup.size() > 1 || setup.fluid.wall)
      line += text(", smallest gap ", std::setprecision(3), extreme(&Diagnostics::gap, -1));
    return line;
  }

  void show_warnings() {
    for (; warned_ < model_.warnings().size(); ++warned_) {
      if (model_.team().rank() == 0) console_.warn(model_.warnings()[warned_]);
    }
  }

  Model& model_;
  const RunOptions& options_;
  std::vector<double> times_;
  SignalWatch signals_;
  OutputFolder folder_;
  Console console_;
  Stopwatch since_saved_;
  std::size_t warned_;
};

}  // namespace detail

/// Runs to the end time, shows progress, and fills a folder with diagnostics, a VTK series and a
/// checkpoint. On SIGINT or SIGTERM it saves and throws Interrupted.
template <SumBackend Backend>
void run(Simulation<Backend>& simulation, const RunOptions& options) {
  detail::Run(*detail::Internals::of(simulation), options, {}).finish();
}

}  // namespace pouflow
