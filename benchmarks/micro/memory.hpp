#pragma once

#include <malloc.h>

#include <cmath>
#include <concepts>
#include <fstream>
#include <string>

namespace pouflow::testing {

inline double status_megabytes(const std::string& name) {
  std::ifstream status("/proc/self/status");
  double kilobytes = NAN;
  for (std::string word; status >> word;) {
    if (word == name) status >> kilobytes;
  }
  return kilobytes * 1024 / 1e6;
}

/// How far the process's resident memory rises during the work.
template <std::invocable Work>
double peak_megabytes(const Work& work) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << 5;  // resets the high-water mark
  const double before = status_megabytes("VmRSS:");
  work();
  return status_megabytes("VmHWM:") - before;
}

}  // namespace pouflow::testing
