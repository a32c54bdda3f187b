#pragma once

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <sstream>
#include <string>
#include <vector>

#include "pouflow/io/flow_csv.hpp"
#include "pouflow/simulation/time_average.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow::detail {

/// flow_means.csv, which has the time average of each column of a periodic run's flow.csv.
class FlowMeans {
 public:
  /// Of the rows from a time on.
  FlowMeans(const Path& flow_csv, const FlowColumns& columns, double from) {
    const std::vector<FlowDiagnostics> rows = rows_of(flow_csv, columns);
    for (const auto& [name, member] : columns) {
      if (member == &FlowDiagnostics::time) continue;
      std::vector<double> times, values;
      for (const FlowDiagnostics& row : rows) {
        if (is_before(row.time, from) || (is_ratio_to_flow(member) && row.*member == 0)) continue;
        times.push_back(row.time);
        values.push_back(row.*member);
      }
      if (times.size() >= 2)
        means_.push_back({name, time_average(times, values), times.front(), times.back()});
    }
  }

  std::string table() const {
    std::string lines = "quantity,mean,standard_error,independent_samples,from_time,to_time\n";
    for (const auto& [name, average, from, to] : means_) {
      lines += name;
      for (const double value :
           {average.mean, average.standard_error, average.independent_samples, from, to})
        lines += ',' + exact(value);
      lines += '\n';
    }
    return lines;
  }

  /// For the console; empty if there is no viscosity.
  std::string headline() const {
    const auto found = std::find_if(means_.begin(), means_.end(),
                                    [](const Mean& m) { return m.name == "relative_viscosity"; });
    if (found == means_.end()) return {};
    const auto& [name, average, from, to] = *found;
    return text("relative viscosity from time ", from, " to ", to, ": ", std::setprecision(4),
                average.mean, " +- ", std::setprecision(2), average.standard_error,
                average.independent_samples < 10
                    ? " (a rough error, from under ten independent samples)"
                    : "",
                '\n');
  }

 private:
  struct Mean {
    std::string name;
    TimeAverage average;
    double from, to;
  };

  /// Those read zero while the flow is at rest.
  static bool is_ratio_to_flow(double FlowDiagnostics::*member) {
    using D = FlowDiagnostics;
    return member == &D::relative_viscosity || member == &D::apparent_viscosity ||
           member == &D::discharge_haematocrit;
  }

  static std::vector<FlowDiagnostics> rows_of(const Path& file, const FlowColumns& columns) {
    std::ifstream in(file, std::ios::binary);
    std::string line;
    std::getline(in, line);
    std::vector<FlowDiagnostics> rows;
    while (std::getline(in, line)) {
      std::istringstream cells(line);
      FlowDiagnostics& row = rows.emplace_back();
      for (const auto& [name, member] : columns) {
        std::string cell;
        std::getline(cells, cell, ',');
        const auto value = parse_number(cell);
        require(value.has_value(), "flow.csv has been edited since it was written: row ",
                rows.size(), " has no ", name);
        row.*member = *value;
      }
    }
    return rows;
  }

  std::vector<Mean> means_;
};

}  // namespace pouflow::detail
