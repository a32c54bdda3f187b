#pragma once

#include <algorithm>
#include <iomanip>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/io/checkpoint.hpp"
#include "pouflow/io/diagnostics_csv.hpp"
#include "pouflow/io/run_options.hpp"

namespace pouflow::detail {

/// How much of a folder's files belongs to a saved state. It is the note of a run's checkpoint, and
/// so part of that format.
struct Ledger {
  struct Frame {
    double time = 0;
    std::int64_t parts = 0, has_fluid = 0;

    template <Archive A>
    void fields(A& a) {
      a(time, parts, has_fluid);
    }
  };

  std::vector<std::string> identity;
  std::int64_t outputs = 0, csv_size = 0;
  double last_time = 0;
  std::vector<Frame> frames;

  template <Archive A>
  void fields(A& a) {
    a(identity, outputs, csv_size, last_time, frames);
  }
};

/// The files of a run. A resumed run cuts them back to its ledger, and so neither loses nor doubles
/// a row.
class OutputFolder {
 public:
  /// `identity` lists the settings that a resumed run must not change.
  OutputFolder(Model& model, const RunOptions& options, std::vector<std::string> identity)
      : model_(model), team_(model.team()), options_(options) {
    ledger_.identity = std::move(identity);
    ledger_.identity.emplace_back(model.setup().numerics.estimate_error ? "estimate_error = true"
                                                                        : "estimate_error = false");
    std::ranges::sort(ledger_.identity);
    bool resuming = false;
    team_.on_first_rank<InputError>([&] { resuming = claim(); });
    resuming = team_.largest(resuming ? 1 : 0) > 0;
    if (resuming) {
      load_checkpoint(model, path("checkpoint.bin"), [&](const Bytes& note) { take_up(note); });
      require(model.time() <= options.end_time, "the checkpoint is at time ", model.time(),
              ", past end_time");
    }
    team_.on_first_rank<RunError>([&] { roll_back(resuming); });
  }

  Path path(const std::string& name) const { return options_.directory / name; }
  bool is_empty() const { return ledger_.outputs == 0; }
  double last_output_time() const { return ledger_.last_time; }

  void save() const { save_checkpoint(model_, path("checkpoint.bin"), pack(ledger_)); }

  void write(const std::vector<Diagnostics>& own_rows) {
    const std::string rows = collect(own_rows);
    Ledger next = ledger_;
    const bool due = options_.vtk_every > 0 &&
                     (next.outputs % options_.vtk_every == 0 || model_.time() == options_.end_time);
    if (due) write_frame(next);
    team_.on_first_rank<RunError>([&] {
      if (due) write_series(next);
      append_file(path("diagnostics.csv"), rows);
    });
    next.csv_size += std::ssize(rows);
    next.last_time = model_.time();
    ++next.outputs;
    ledger_ = std::move(next);
  }

 private:
  static std::string frame_name(std::string_view series, std::size_t frame, std::int64_t part = 0) {
    return text(series, '_', std::setfill('0'), std::setw(5), frame,
                part > 0 ? text('_', part) : "", series == "fluid" ? ".vti" : ".vtp");
  }

  /// The number in the name of a frame's file, or -1 for any other file.
  static long frame_number(const Path& file) {
    const std::string name = file.filename().string();
    const std::size_t start = name.find('_') + 1;
    long frame = -1;
    const char* end = name.data() + name.size();
    const char* rest = std::from_chars(name.data() + start, end, frame).ptr;
    std::int64_t part = 0;
    if (rest != end) std::from_chars(rest + 1, end, part);
    return name == frame_name("surface", frame, part) || name == frame_name("fluid", frame) ? frame
                                                                                            : -1;
  }

  /// Returns whether there is a checkpoint to resume from.
  bool claim() {
    std::error_code error;
    std::filesystem::create_directories(options_.directory, error);
    require(!error, "cannot make the folder ", options_.directory.string(), ": ", error.message());
    require(::access(options_.directory.c_str(), R_OK | W_OK | X_OK) == 0,
            "cannot write to the folder ", options_.directory.string());
    require(lock_.emplace(options_.directory, O_RDONLY).try_lock(), "another run is writing to ",
            options_.directory.string());
    for (const char* name : {"diagnostics.csv", "checkpoint.bin", "surface.pvd", "settings.toml"}) {
      require(options_.overwrite || options_.resume || !std::filesystem::exists(path(name)),
              options_.directory.string(),
              " already holds results: choose another folder, or ask to --resume or --overwrite");
    }
    return options_.resume && std::filesystem::exists(path("checkpoint.bin"));
  }

  void take_up(const Bytes& note) {
    require(!note.empty(), "it was not written by a run into this folder");
    auto saved = unpack<Ledger>(note);
    // A setting that only one side names is a key of a later version, or follows from another.
    for (const std::string& line : ledger_.identity) {
      const std::string key = line.substr(0, line.find(' ') + 1);
      const auto old = std::ranges::lower_bound(saved.identity, key);
      if (old == saved.identity.end() || !old->starts_with(key)) continue;
      require(*old == line, "it was made with ", *old, ", but the case now has ", line);
    }
    require(saved.csv_size == 0 ||
                input_size(path("diagnostics.csv")) >= static_cast<std::uintmax_t>(saved.csv_size),
            "diagnostics.csv has lost rows since it was written");
    saved.identity = std::move(ledger_.identity);
    ledger_ = std::move(saved);
  }

  /// Removes what was written after the ledger's state: for a new run, all earlier results.
  void roll_back(bool resuming) const {
    namespace fs = std::filesystem;
    try {
      if (!resuming) fs::remove(path("checkpoint.bin"));
      if (is_empty()) {
        for (const char* name : {"diagnostics.csv", "surface.pvd", "fluid.pvd"})
          fs::remove(path(name));
      } else {
        fs::resize_file(path("diagnostics.csv"), ledger_.csv_size);
        write_series(ledger_);
      }
      for (const auto& entry : fs::directory_iterator(options_.directory)) {
        if (frame_number(entry.path()) >= std::ssize(ledger_.frames)) fs::remove(entry.path());
      }
    } catch (const fs::filesystem_error& error) {
      throw RunError(error.what());
    }
  }

  void write_frame(Ledger& ledger) const {
    const std::size_t frame = ledger.frames.size();
    team_.together<RunError>(
        [&] { write_file(path(frame_name("surface", frame, team_.rank())), surface_vtk(model_)); });
    if (options_.fluid_grid) {
      const std::string fluid = fluid_vtk(model_, *options_.fluid_grid);
      team_.on_first_rank<RunError>([&] { write_file(path(frame_name("fluid", frame)), fluid); });
    }
    ledger.frames.push_back({model_.time(), team_.size(), options_.fluid_grid ? 1 : 0});
  }

  void write_series(const Ledger& ledger) const {
    for (const std::string series : {"surface", "fluid"}) {
      std::string entries;
      for (std::size_t i = 0; i < ledger.frames.size(); ++i) {
        const Ledger::Frame& frame = ledger.frames[i];
        for (std::int64_t part = 0; part < (series == "fluid" ? frame.has_fluid : frame.parts);
             ++part) {
          entries += text("<DataSet timestep=\"", exact(frame.time), "\" part=\"", part,
                          "\" file=\"", frame_name(series, i, part), "\"/>\n");
        }
      }
      if (!entries.empty())
        write_file(path(series + ".pvd"),
                   vtk_file("Collection", "<Collection>\n" + entries + "</Collection>\n"));
    }
  }

  /// All ranks' rows in the order of the capsules, on the first rank.
  std::string collect(const std::vector<Diagnostics>& own_rows) const {
    std::vector<std::vector<std::string>> outgoing(team_.size());
    team_.together<RunError>([&] {
      for (const Diagnostics& row : own_rows) outgoing[0].push_back(csv_row(row, model_.setup()));
    });
    std::vector<std::string> lines(team_.rank() == 0 ? model_.setup().size() : 0);
    for (auto& part : team_.trade(std::move(outgoing))) {
      for (std::string& line : part) {
        const long capsule = std::stol(line.substr(line.find(',') + 1, 8));
        lines[capsule] = std::move(line);
      }
    }
    std::string result = is_empty() ? csv_header(model_.setup()) : "";
    for (const std::string& line : lines) result += line;
    return result;
  }

  Model& model_;
  const Team& team_;
  const RunOptions& options_;
  std::optional<File> lock_;
  Ledger ledger_;
};

}  // namespace pouflow::detail
