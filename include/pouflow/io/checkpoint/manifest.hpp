#pragma once

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

#include "pouflow/io/output/flow_csv.hpp"
#include "pouflow/io/output/frames.hpp"

// Which files of a result folder belong to its checkpoint, and what becomes of the others.
namespace pouflow::detail {

/// The output manifest: how much of a folder's files belongs to a saved state. It is the note of a
/// run's checkpoint, and so part of that format.
struct Manifest {
  std::vector<std::string> identity;
  std::int64_t outputs = 0, csv_size = 0;
  double last_time = 0;
  std::vector<OutputFrame> frames;

  template <Archive A>
  void fields(A& a) {
    a(identity, outputs, csv_size, last_time, frames);
  }
};

inline constexpr std::array result_lists{"diagnostics.csv", "flow.csv",  "surface.pvd",
                                         "fluid.pvd",       "walls.vtp", "flow_means.csv",
                                         "warnings.txt"};

inline std::vector<Path> frame_files(const Path& folder, std::ptrdiff_t first) {
  std::vector<Path> files;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (frame_number(entry.path()) >= first) files.push_back(entry.path());
  }
  return files;
}

inline bool holds_results(const Path& folder) {
  return std::any_of(result_lists.begin(), result_lists.end(),
                     [&](const char* name) { return std::filesystem::exists(folder / name); }) ||
         !frame_files(folder, 0).empty();
}

/// Checks that diagnostics.csv begins with the manifest's rows, and returns whether more than one
/// output follows them. A killed run leaves at most one, so the checkpoint is then an old copy.
inline bool has_later_results(const Path& folder, const Manifest& manifest, Index capsules) {
  std::ifstream in(folder / "diagnostics.csv", std::ios::binary);
  std::int64_t size = 0;
  std::int64_t rows = -1;
  std::string line;
  for (; size < manifest.csv_size && std::getline(in, line) && !in.eof(); ++rows)
    size += std::ssize(line) + 1;
  require(size >= manifest.csv_size, "diagnostics.csv has lost rows since it was written");
  require(
      manifest.outputs == 0 || (size == manifest.csv_size && rows / capsules == manifest.outputs),
      "diagnostics.csv has been edited since it was written");
  return std::count(std::istreambuf_iterator<char>(in), {}, '\n') >
         capsules + (manifest.outputs == 0 ? 1 : 0);
}

/// Keeps the results that are later than the manifest in a new subfolder, which it returns.
inline Path set_aside(const Path& folder, const Manifest& manifest) {
  namespace fs = std::filesystem;
  Path aside = folder / "superseded";
  for (int n = 2; fs::exists(aside); ++n) aside = folder / text("superseded-", n);
  make_folders(aside);
  for (const char* name : result_lists) {
    if (!fs::exists(folder / name)) continue;
    fs::copy_file(folder / name, aside / name);
    File(aside / name, O_RDONLY).sync();
  }
  for (const Path& file : frame_files(folder, std::ssize(manifest.frames)))
    fs::rename(file, aside / file.filename());
  File(aside, O_RDONLY).sync();
  return aside;
}

/// Removes what was written after the manifest's state.
inline void cut_back(const Path& folder, const Manifest& manifest, bool has_flow_table,
                     bool has_means) {
  if (manifest.outputs == 0) {
    for (const char* name : result_lists) std::filesystem::remove(folder / name);
  } else {
    if (const Path flow = folder / "flow.csv"; has_flow_table)
      std::filesystem::resize_file(flow, flow_csv_size(flow, manifest.outputs));
    std::filesystem::resize_file(folder / "diagnostics.csv", manifest.csv_size);
    if (has_means) std::filesystem::remove(folder / "flow_means.csv");
  }
  list_frames(folder, manifest.frames, 0);
  for (const Path& file : frame_files(folder, std::ssize(manifest.frames)))
    std::filesystem::remove(file);
}

}  // namespace pouflow::detail
