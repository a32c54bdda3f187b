#pragma once

#include <cmath>
#include <cstdint>
#include <fstream>
#include <string>

#include "pouflow/io/files.hpp"
#include "pouflow/simulation/results.hpp"

// flow.csv, which has one row for each output time.
namespace pouflow::detail {

inline constexpr const char* flow_csv_header = "time,mean_speed,extra_pressure_drop\n";

inline std::string flow_csv_row(const FlowDiagnostics& d) {
  if (!std::isfinite(d.extra_pressure_drop))
    throw RunError(text("at time ", d.time, " the extra_pressure_drop is NaN or infinite"));
  return exact(d.time) + ',' + exact(d.mean_speed) + ',' + exact(d.extra_pressure_drop + 0.0) +
         '\n';
}

/// The size of its header and its first rows.
inline std::int64_t flow_csv_size(const Path& file, std::int64_t rows) {
  std::ifstream in(file, std::ios::binary);
  std::int64_t size = 0;
  for (std::string line; rows >= 0 && std::getline(in, line) && !in.eof(); --rows)
    size += std::ssize(line) + 1;
  require(rows < 0, "flow.csv has lost rows since it was written");
  return size;
}

}  // namespace pouflow::detail
