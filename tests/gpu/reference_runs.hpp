#pragma once

#include <map>
#include <string>
#include <vector>

#include "../support/ducts.hpp"
#include "run_report.hpp"

namespace pouflow::testing {

/// The start of each case in examples/cases/reference.
inline std::vector<RunCase> reference_runs(int resolution, double end_time) {
  std::map<std::string, Case> cases{
      {"lattice_shear",
       {{{.law = Skalak{3, 1}}}, {.flow = Shear{1}, .domain = Periodic{Vector3::Constant(3.2)}}}}};
  for (const auto* group :
       {&reference_cases(), &implicit_reference_cases(), &duct_reference_cases()})
    cases.insert(group->begin(), group->end());
  std::vector<RunCase> runs;
  runs.reserve(cases.size());
  for (const auto& [name, c] : cases) {
    runs.push_back({name,
                    [capsules = c.capsules] { return capsules; },
                    c.fluid,
                    {.resolution = resolution, .tolerance = 5e-6, .estimate_error = false},
                    end_time});
  }
  return runs;
}

}  // namespace pouflow::testing
