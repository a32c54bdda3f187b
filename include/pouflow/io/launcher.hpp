#pragma once

#include <algorithm>
#include <cstdlib>
#include <string>
#include <utility>

#include "pouflow/support/errors.hpp"

namespace pouflow::detail {

/// A lower bound on the number of processes that a launcher such as mpirun or srun has started, and
/// the environment variable that shows it.
inline std::pair<long, std::string> launched_copies() {
  std::pair<long, std::string> most{1, ""};
  const auto read = [&](const char* name, long offset) {
    if (const char* value = std::getenv(name))
      most = std::max(most, {std::strtol(value, nullptr, 10) + offset, text(name, '=', value)});
  };
  // SLURM_NTASKS alone proves nothing: a batch script has it too, and runs once.
  for (const char* size :
       {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"})
    read(size, 0);
  for (const char* rank : {"PMI_RANK", "PMIX_RANK", "SLURM_PROCID"}) read(rank, 1);
  return most;
}

}  // namespace pouflow::detail
