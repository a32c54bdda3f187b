#pragma once

#include <charconv>
#include <cstdint>
#include <iomanip>
#include <string>
#include <vector>

#include "pouflow/io/output/vtk.hpp"

// The VTK files of a result folder, and the .pvd files that list them.
namespace pouflow::detail {

/// Which VTK files exist for one output time. It is part of the checkpoint format.
struct OutputFrame {
  double time = 0;
  std::int64_t parts = 0, has_fluid = 0;

  template <Archive A>
  void fields(A& a) {
    a(time, parts, has_fluid);
  }
};

inline std::string frame_name(std::string_view series, std::size_t frame, std::int64_t part = 0) {
  return text(series, '_', std::setfill('0'), std::setw(5), frame, part > 0 ? text('_', part) : "",
              series == "fluid" ? ".vti" : ".vtp");
}

/// The number in the name of a frame's file, or -1 for any other file.
inline long frame_number(const Path& file) {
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

/// Lists the frames from `first` on, after those that the .pvd files already have. With `first`
/// zero they are written anew.
inline void list_frames(const Path& folder, const std::vector<OutputFrame>& frames,
                        std::size_t first) {
  const std::string footer = text("</Collection>\n", vtk_footer);
  for (const std::string series : {"surface", "fluid"}) {
    const auto entries = [&](std::size_t from) {
      std::string lines;
      for (std::size_t i = from; i < frames.size(); ++i) {
        const std::int64_t parts = series == "fluid" ? frames[i].has_fluid : frames[i].parts;
        for (std::int64_t part = 0; part < parts; ++part) {
          lines += text("<DataSet timestep=\"", exact(frames[i].time), "\" part=\"", part,
                        "\" file=\"", frame_name(series, i, part), "\"/>\n");
        }
      }
      return lines;
    };
    const Path index = folder / (series + ".pvd");
    const std::string added = entries(first);
    std::error_code ignored;
    if (added.empty()) {
      if (first == 0) std::filesystem::remove(index, ignored);
    } else if (first > 0 && std::filesystem::exists(index, ignored)) {
      append_file(index, added, footer);
    } else {
      write_file(index, text(vtk_header("Collection"), "<Collection>\n", entries(0), footer));
    }
  }
}

}  // namespace pouflow::detail
